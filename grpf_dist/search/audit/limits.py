"""The figures that several parts of the audit share. Lengths are in radii of a tile."""

# A model with a misfit above the first figure says nothing. Above the second it accounts for no
# tile, however small, unless f's noise is as large. Above the third it understates its errors.
HOPELESS, TRUSTED, SHARP = 0.05, 1e-4, 1e-7
# A misfit up to this multiple of the noise is noise.
AT_NOISE = 10
# Most of a tile is audited to this fraction of the resolution, so that fainter pairs show too.
# One that shows is followed up down to the second share.
BETTER, FAINTEST = 30, 1e-3
# A root of a model is taken to be within so many errors of its place, and is located at all if
# that error is under the second figure.
ERRORS, LOCATED = 10, 0.01
# The roots that stand for a cut never have an error this much less than their gaps. So many
# such strays are a string.
CERTAIN, STRING = 3000, 4
# The spots of a tile lie about this far apart.
NEAR = 0.1
# A point within this of a side of the tile counts as on it.
ON_SIDE = 2e-3
# A hole round a branch point or a cluster has at least this radius. A tile gets no more holes at
# once than the second figure, and only if the rest of it falls short by less than the third.
SMALLEST_HOLE, MOST_HOLES, NEARLY = 0.03, 3, 300
# The tile in a hole starts with so many samples, unless it must locate a branch point.
IN_HOLE = 18
