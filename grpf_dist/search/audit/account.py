"""The audit of one tile: does a model with no zero or pole in it match every sample?"""

from functools import cached_property
from itertools import compress

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.charts import PLAIN, WEDGE, RootChart
from ...geometry.plane import components
from ..models.clusters import Cluster, clusters
from ..models.rational import Rational, best, best_fit, fit
from ..models.sheets import near_pairs
from ..models.trend import FLAT, ROUGH, TAME, Power, Trend, polynomial_trend, steep_power
from ..points import ALONE, UNKNOWN, Beside, Factor, Lead
from ..settings import Settings
from .patch import Patch
from .sensitivity import Sensitivity
from .tiles import MARGIN, Tile

# The audit works to this share of the resolution that it states, because it checks a tile only
# at its spots. A pair that shows is followed up down to the second share.
WITH_MARGIN, FAINTEST = 0.7, 1e-3
# Most spots must do this much better, so that fainter pairs show too.
MOSTLY, BETTER = 0.8, 30
# A model with a misfit above the first figure says nothing. Above the second it accounts for
# no tile, however small, unless f's noise is as large.
HOPELESS, TRUSTED = 0.05, 1e-4
# A misfit up to this multiple of the noise is noise. A pair that explains the second is real.
AT_NOISE, SIGNIFICANT = 10, 30
# A pair that is fainter than the audit works to must explain this multiple.
UNMISTAKABLE = 3000
# Noise above this can be what splits a multiple point.
NOISY = 1e-9
# Samples cover a spot well if a pair as wide as the tile would leave this misfit there.
COVERED = 0.03
# A zero and a pole are a doublet if they are this much nearer to each other than to any sample.
DOUBLET = 0.3
# One that is this much nearer to one sample than to the next is that sample's error.
ON_SAMPLE = 1e-3
# A lead's error is this much less than the gap round it, or the second figure where more samples
# would not help. Its cluster is narrower than the gap by the third.
SURE, SURE_IN_NOISE, NARROW = 60, 8, 4
# A model with a misfit above this understates its errors more and more.
SHARP = 1e-7
# A model makes up faint pairs more readily than points, so it must be this much surer of one.
SURE_OF_PAIR = 8
# The poles that stand for a cut are never this sure.
CERTAIN = 3000
# A root is taken to be within so many errors of its place, and is located at all if that error
# is under the second figure, in radii.
ERRORS, LOCATED = 10, 0.01
# A cluster may be one multiple point if its width, to the power of its order, is under so many errors.
SPLIT = 100
# So many of a lead's neighbours are divided out of its rings, which they would bend.
MOST_BESIDE = 16
# A root this near a tile, in radii, makes a blind spot on it that the lattice would step over.
NEAR = 0.1
# A string of poles this near a tile may end in a branch point.
TIP = 0.02
# A sample within this of a side of the tile, in radii, counts as on it.
ON_SIDE = 2e-3
# What is in doubt within this of a cut, in radii, is left unresolved with it. The second
# figure holds once so many samples have not been enough.
BESIDE_CUT, MANY = (0.25, 0.6), 64
# So many stray roots are a string. A sample shields the spots behind it up to this far aside.
STRING, SHIELD = 4, 0.25
# A doubtful root there needs three samples within so many times its distance.
SEEN = 4
# No model is better than this, whatever its misfit: its roots are rounded too.
ROUNDED = 1e-14
# The samples that contradict a model join it so many at a time, so many times.
JOINING, REFITS = 6, 2
# A power under this order may be a cluster or a row, and f may do without a trend if log|f|
# varies by less than the second figure.
HUGE_ORDER, WIDE_RANGE = 100, 45
# More zeros than poles by this many, or the other way round, bend a trend.
BENDING = 2
# A sample contradicts a model if it is off by this multiple of the misfit.
CONTRADICTS = 100


class Account:
    """A rational model of a patch, and what it leaves open.

    Attributes
    ----------
    level : the error of f for which the misfit would speak.
    leads : the points that the model is sure of, in the tile.
    spots, widths : places all over the tile, and the widest pair that could hide at each.
    shortfall : by what factor the misfit at each spot is too large.
    occupied : whether the model has a zero or a pole in the tile.
    settled : whether the tile is accounted for.
    """

    def __init__(self, patch: Patch, settings: Settings, noise: float) -> None:
        self.patch, self._settings, self._noise = patch, settings, noise
        for refit in range(REFITS + 1):
            self._fit()
            joining = _distinct(patch.others, self._wrong) if self._claims else self._wanting()
            if not len(joining):
                break
            self.settled, self._contradicted = False, self._claims
            if refit < REFITS:
                patch.include(joining)
                vars(self).pop("_wrong", None)

    @property
    def at_noise(self) -> bool:
        """Whether more samples would not lower the misfit."""
        return self.level <= min(AT_NOISE * self._noise, HOPELESS)

    @property
    def string(self) -> Complexes:
        """The poles near the tile that are no leads. They line up along a cut."""
        poles = self.model.poles if self.model.level > HOPELESS else self._roots[self._doubtful]
        return poles[abs(poles) < 1.3]

    def flips(self) -> Complexes:
        """Rows of two neighbouring samples between which f changes its sign, in a model of f²."""
        patch = self.patch
        start, end = near_pairs(patch.u)
        growth = np.log((patch.u[end, None] - self._roots) / (patch.u[start, None] - self._roots))
        half = (patch.log - self.model.trend(patch.u)) / 2
        flipped = np.exp(half[end] - half[start] - growth @ self._signs / 2).real < 0
        return np.column_stack([patch.u[start], patch.u[end]])[flipped]

    @property
    def inner_string(self) -> Complexes:
        """Those that lie in the tile."""
        return self.string[self.patch.tile.holds(self.patch.w(self.string))]

    @property
    def tip(self) -> complex | None:
        """The place of the tile that a string of poles all but touches from outside, if any."""
        gaps = abs(self.string[:, None] - self.unseen)
        if (
            self.level > TRUSTED
            or (gaps < TIP).any(axis=1).sum() < 1
            or (gaps < 3 * NEAR).any(axis=1).sum() < 2
        ):
            return None
        place = complex(self.unseen[gaps.min(axis=0).argmin()])
        return None if (abs(self.inner_string - place) < 3 * NEAR).sum() > 1 else place

    @property
    def strung_beside(self) -> bool:
        """Whether such a string comes close to the tile from outside."""
        if self.level > TRUSTED or len(self.inner_string) > 1:
            return False
        return bool((abs(self.string[:, None] - self.spots) < NEAR).any(axis=1).sum() > 1)

    @property
    def vouches(self) -> bool:
        """Whether no pair can hide at any spot, but for those `waived` beside a cut."""
        return not (self._contradicted or (self.blind | (self.shortfall > 1)).any())

    @property
    def _claims(self) -> bool:
        return self.settled or (self.patch.tile.cut and self.vouches)

    def outside(self) -> list[Factor]:
        """The zeros and poles just outside the domain of which the model is certain."""
        patch, sure = self.patch, ~np.isin(self._roots, self._strays) & (abs(self._roots) < 1.5)
        z = patch.z(self._roots[sure])
        kept = (
            (patch.tile.shape.clearance(z) < 0) & (patch.tile.chart is PLAIN) & (patch.power == 1)
        )
        return [
            Factor(*pair, "outside")
            for pair in zip(z[kept].tolist(), self._signs[sure][kept].tolist(), strict=True)
        ]

    def apart(self, lead: Lead) -> bool:
        """Whether a lead is a point, or else keeps off any string, which makes up pairs."""
        near = abs(self.inner_string - self.patch.at(np.array([lead.z]))) < 2 * NEAR
        strung = len(self.inner_string) >= STRING and not self.patch.tile.cut
        return bool(lead.order) or (not strung and near.sum() <= lead.members // 2)

    def merged(self) -> list[Lead]:
        """In noise, one lead for each group of roots that have defeated their own rings."""
        patch, leads = self.patch, []
        if self._noise < NOISY or self.level > HOPELESS or not patch.tile.tried:
            return []
        inside = np.flatnonzero(self._within_tile)
        roots = self._roots[inside]
        tried = patch.at(np.array([place for place, _ in patch.tile.tried]))
        label = components(len(roots), *np.nonzero(abs(roots[:, None] - roots) < 2 * NEAR))
        for members in (inside[label == group] for group in np.unique(label)):
            if abs(order := int(self._signs[members].sum())) > 1:
                center = self._signs[members] @ self._roots[members] / order
                width = abs(self._roots[members] - center).max()
                if (abs(tried - center) <= 1.5 * width).sum() > 1:
                    lead = self._lead(Cluster(members, center, order, width / SURE, width, 1.0))
                    leads.append(
                        lead._replace(
                            in_noise=True, single=False, reach=max(lead.reach, 12 * lead.width)
                        )
                    )
        return leads

    def clears(self, part: Tile) -> bool:
        """Whether the model accounts for a part of the tile, though not for all of it."""
        patch = self.patch
        if (
            self.level > TRUSTED
            or len(patch.voids)
            or (self._power_inside and self.model.trend.power)
        ):
            return False
        spots = part.window.holds(patch.w(self.spots), NEAR * patch.scale)
        if not spots.any() or (self.blind | (self.shortfall > 1))[spots].any():
            return False
        if part.window.holds(patch.w(self._roots[self._within_tile]), NEAR * patch.scale).any():
            return False
        return not part.window.holds(patch.w(patch.others[self._wrong]), NEAR * patch.scale).any()

    def coefficient(self, u: Complexes, orders: Ints) -> Complexes:
        """log C, for known points with f = C (z − p)^q."""
        patch = self.patch
        return self.model(u) / patch.power + patch.known_part(u) - orders * np.log(patch.stretch(u))

    def _fit(self) -> None:
        patch = self.patch
        power, tile = steep_power(patch.u, patch.log.real), patch.tile
        if power and abs(power.order) >= HUGE_ORDER and tile.chart is PLAIN:
            tile.power = power._replace(place=patch.center + patch.scale * power.place)
        power = power or self._inherited_power()
        self.power, self._power_inside = power, power is not None and self._within(power)
        self.model: Rational = best_fit(
            patch.u, patch.log, _trends(patch, power), self._noise, patch.tile.spare
        )
        if self.model.level < HOPELESS and self.model.trend is not FLAT and not self.model.lean:
            self._refit_trend()
        self.level, self.settled = self.model.level, False
        self.occupied = self.level > HOPELESS
        self.leads: list[Lead] = []
        self._roots, self._signs = np.empty(0, complex), np.empty(0, np.intp)
        self._contradicted = False
        self.meetings: list[Cluster] = []
        self.unseen = self.unplaced = self.waived = np.empty(0, complex)
        self.spots = patch.at(patch.tile.spots)
        self.spots = self.spots[patch.clear(self.spots)]
        self.widths = self.shortfall = np.full(len(self.spots), np.inf)
        self.blind = np.zeros(len(self.spots), bool)
        if self.level <= HOPELESS:
            self._read_model()
        if power and self._power_inside:
            if self.model.trend.power:
                self.occupied, self.settled = True, False
            if (
                power.error < LOCATED
                and power.whole
                and self.model.trend.power
                and self.level < 10 * TRUSTED
            ):
                lead = self._lead(Cluster(np.empty(0, np.intp), *power[:3], 0.0, 1.0))
                near = (
                    abs(np.array([other.z for other in self.leads]) - lead.z)
                    < NEAR * patch.tile.radius
                )
                self.leads = [lead, *compress(self.leads, ~near)]

    def _refit_trend(self) -> None:
        """The zeros and poles have bent the trend. Without them it comes out better."""
        patch, model, u = self.patch, self.model, self.patch.u
        zeros, poles = (
            r[patch.tile.holds(patch.w(r), TIP * patch.scale)] for r in (model.zeros, model.poles)
        )
        if abs(len(zeros) - len(poles)) < BENDING or (self._power_inside and model.trend.power):
            return
        rest = patch.log.real - np.log(abs(u[:, None] - zeros)).sum(axis=1)
        rest += np.log(abs(u[:, None] - poles)).sum(axis=1)
        power = steep_power(u, rest) or self._inherited_power()
        if not (power and self._within(power)):
            trend = polynomial_trend(u, rest, power)
            self.model = best([model, fit(u, patch.log, trend, self._noise, patch.tile.spare)])

    def _inherited_power(self) -> Power | None:
        """From afar a power cannot be located, but it still takes out most of the trend."""
        patch, tile = self.patch, self.patch.tile
        if tile.power is None or tile.chart is not PLAIN or tile.doubled:
            return None
        return tile.power._replace(place=(tile.power.place - patch.center) / patch.scale, error=1.0)

    def _read_model(self) -> None:
        patch, misfit = self.patch, self._drop_doublets()
        roots, signs = self._roots, self._signs
        sensitivity = Sensitivity(patch.u, roots)
        left = sensitivity.unexplained(misfit)
        self.level = max(self.level, left / np.sqrt(len(misfit) - len(roots) - 1))
        shifts = sensitivity.shifts() * signs[:, None] * max(self.level, self._noise, ROUNDED)
        errors = np.nan_to_num(np.linalg.norm(shifts, axis=1), nan=np.inf)
        slack = np.where(errors < LOCATED, ERRORS * errors, 0) * patch.scale
        self._within_tile = within = patch.tile.holds(patch.w(roots), slack, 2 * WEDGE)
        self._doubtful = (signs < 0) & ~(CERTAIN * errors < self._gaps())
        self._placed = np.zeros(len(roots), bool)
        self._strays = roots[~(CERTAIN * errors < self._gaps())]
        for cluster in clusters(roots, signs, shifts, within):
            place = patch.w(np.array([cluster.center]))
            near = (ERRORS * min(cluster.error, LOCATED) + cluster.width) * patch.scale
            if patch.tile.holds(place, near, 2 * WEDGE)[0]:
                if (
                    cluster.order % patch.power
                    and len(cluster.members) == 1
                    and self._sure(cluster)
                ):
                    self.meetings.append(cluster)  # a simple point of f² is a branch point of f
                    self._placed[cluster.members] = True
                    continue
                self.occupied |= bool(patch.tile.chart.admits(place)[0])
                if self._sure(cluster):
                    self.leads.append(lead := self._lead(cluster))
                    self._placed[cluster.members] = not patch.tile.has_tried(lead.z)
                    self._doubtful[cluster.members] &= len(cluster.members) == 1

        beside = ~within & (abs(roots) < 1 + NEAR)
        if isinstance(chart := patch.tile.chart, RootChart):
            beside &= abs(patch.w(roots)) ** 2 > chart.blur
        blind, unseen = self._blind_spots(roots[beside], errors[beside])
        unseen = len(self.spots) + np.flatnonzero(unseen)
        self.spots = np.append(self.spots, blind)
        self.unseen = self.spots[unseen]
        self.unplaced = roots[within & ~self._placed]
        strength, stretch = sensitivity.to_pair(self.spots), abs(patch.stretch(self.spots))
        self.widths = left / strength * stretch
        self.shortfall = self.widths / (WITH_MARGIN * self._settings.resolution)
        if not patch.tile.cut:
            usual = np.quantile(self.shortfall, MOSTLY)
            self.shortfall = np.maximum(self.shortfall, BETTER * np.minimum(self.shortfall, usual))
        if self.at_noise:
            noisy = AT_NOISE * max(self.level, self._noise) / strength * stretch
            self.widths = np.where(
                self.widths > WITH_MARGIN * self._settings.resolution,
                np.maximum(self.widths, noisy),
                self.widths,
            )
            self.shortfall = np.minimum(self.shortfall, COVERED / strength)
        else:
            self.shortfall = np.maximum(self.shortfall, self.level / TRUSTED)
        self.blind = (
            np.isin(np.arange(len(self.spots)), unseen) | self._on_open_sides() | self._exposed()
        )
        if patch.tile.cut:
            beside = (
                abs(self.spots[:, None] - self.inner_string).min(axis=1, initial=1)
                < BESIDE_CUT[len(patch.u) > MANY]
            )
            self.waived = np.append(
                self.spots[beside & (self.blind | (self.shortfall > 1))], self.unplaced
            )
            self.shortfall[beside], self.blind[beside] = (
                self.shortfall[beside].clip(max=1e-3),
                False,
            )
        self.settled = not self.occupied and not len(self.waived) and self.vouches

    def _drop_doublets(self) -> Complexes:
        """Take the pairs that rounding or noise has made out of the roots, and into the misfit."""
        patch, model = self.patch, self.model
        zeros, poles = model.zeros, model.poles
        kept, misfit = (zeros[:0], poles[:0]), model.misfit
        if len(zeros):
            apart = abs(zeros[:, None] - poles)
            partner = apart.argmin(axis=1)
            room = abs(zeros[:, None] - patch.u).min(axis=1).clip(1e-5, 1)
            tight = apart.argmin(axis=0)[partner] == np.arange(len(zeros))
            tight = np.flatnonzero(tight & (apart.min(axis=1) < DOUBLET * room))
            if len(tight):
                zero, pole = zeros[tight], poles[partner[tight]]
                width = abs(zero - pole)
                rest = np.append(np.delete(zeros, tight), np.delete(poles, partner[tight]))
                effect = width * Sensitivity(patch.u, rest).to_pair(pole)
                # A pair right beside one sample may explain nothing but that sample.
                nearest = np.sort(abs(pole[:, None] - patch.u), axis=1)
                own = patch.tile.holds(patch.w(pole), ON_SIDE * patch.scale) & (not patch.tile.cut)
                effect *= np.where(own, nearest[:, 0] / nearest[:, 1], 1)
                effect[own & (nearest[:, 0] < ON_SAMPLE * nearest[:, 1])] = 0
                faint = effect < SIGNIFICANT * max(self.level, self._noise)
                faint |= own & (
                    width * abs(patch.stretch(pole)) < FAINTEST * self._settings.resolution
                )
                faint |= own & (effect < UNMISTAKABLE * self.level) & (self._harmless(pole) > width)
                excused = self._left_by_deflation(
                    pole, width, max(self.level, self._noise) / effect
                )
                kept, counted = (zero[excused], pole[excused]), faint & ~excused
                if nearest[counted, 0].min(initial=1) > ON_SAMPLE**2:
                    u = patch.u[:, None]
                    misfit = model.misfit - np.log((u - zero[counted]) / (u - pole[counted])).sum(
                        axis=1
                    )
                else:
                    misfit = None
                gone = tight[faint | excused]
                zeros, poles = np.delete(zeros, gone), np.delete(poles, partner[gone])
        self._roots = np.append(zeros, poles)
        self._signs = np.repeat([1, -1], [len(zeros), len(poles)])
        if misfit is not None:
            return misfit
        u = patch.u[:, None]
        ratio = ((u - np.append(zeros, kept[0])) / (u - np.append(poles, kept[1]))).prod(axis=1)
        misfit = np.log(ratio) + model.trend(patch.u) - patch.log
        misfit = np.log(np.exp(misfit - misfit[np.argsort(misfit.real)[len(misfit) // 2]]))
        return np.asarray(np.nan_to_num(misfit, nan=1.0))

    def _left_by_deflation(self, place: Complexes, width: Floats, doubt: Floats) -> Bools:
        """Whether each pair is what dividing by a point with a small error leaves."""
        patch = self.patch
        distance, slip = abs(place[:, None] - patch.places), width[:, None] / abs(patch.orders)
        near = distance < ERRORS * (doubt.clip(max=LOCATED)[:, None] + patch.errors)
        in_ring = (distance < 2 * patch.radii) & (slip < patch.radii)
        return np.asarray((in_ring | (near & (slip < ERRORS * patch.errors))).any(axis=1))

    def _harmless(self, u: Complexes) -> Floats:
        return self._settings.resolution / BETTER / abs(self.patch.stretch(u))

    def _gaps(self) -> Floats:
        apart = abs(self._roots[:, None] - self._roots) + 2 * np.eye(len(self._roots))
        return np.asarray(apart.min(axis=1, initial=2))

    def _blind_spots(self, roots: Complexes, errors: Floats) -> tuple[Complexes, Bools]:
        """The places of the tile that are nearest to roots just outside it, and beside those.

        Also whether each is unseen. Doubtful roots stand for a singularity, which may lie nearer
        than they do, and a point may hide beside it unless the samples come as near.
        """
        patch, tile = self.patch, self.patch.tile

        def pulled_in(u: Complexes) -> Complexes:
            z = tile.chart.back(tile.window.clipped(patch.w(u)))
            return patch.at(tile.shape.pulled_in(tile.box.clipped(z)))

        feet = pulled_in(roots)
        near = abs(feet - roots) < NEAR
        feet, way, errors = feet[near], (feet - roots)[near], errors[near]
        if not len(feet):
            return feet, near[:0]
        third = np.sort(abs(feet[:, None] - patch.u), axis=1)[:, 2]
        unseen = (CERTAIN * errors > abs(way)) & (third > SEEN * abs(way))
        spots = np.append(feet, pulled_in(np.append(feet + (1 + 2j) * way, feet + (1 - 2j) * way)))
        kept = tile.holds(patch.w(spots), 1e-6 * patch.scale) & patch.clear(spots)
        return spots[kept], np.tile(unseen, 3)[kept]

    def _on_open_sides(self) -> Bools:
        """The spots on those sides of the tile that have no samples on them or beyond them.

        A row or a cut along such a side could slip between this tile and the next.
        """
        patch, open_ = self.patch, np.zeros(len(self.spots), bool)
        low, high = ((corner - patch.center) / patch.scale for corner in patch.tile.window)
        samples = np.append(patch.u, patch.others)
        inner = patch.tile.shape.clearance(patch.z(self.spots)) > ON_SIDE * patch.tile.radius
        for corner, out in ((low, -1), (low, -1j), (high, 1), (high, 1j)):
            on = inner & (abs(((self.spots - corner) / out).real) < ON_SIDE)
            if (((samples - corner) / out).real > -ON_SIDE).sum() < min(2, on.sum() // 3):
                open_ |= on
        return open_

    def _exposed(self) -> Bools:
        """The spots that have no sample between them and a string of stray roots.

        A model is free to put the string anywhere between the samples on its two sides, so the
        row or the cut that it stands for may as well pass through such a spot.
        """
        patch, tile, strays = self.patch, self.patch.tile, self._strays
        among = tile.window.holds(patch.w(strays), MARGIN * patch.scale)
        z = patch.z(strays[among])
        strays = strays[among][(tile.shape.clearance(z) > 0) & ~tile.in_hole(z)]
        if len(strays) < STRING or (self.at_noise and self.level > SHARP):
            return np.zeros(len(self.spots), bool)
        ways = strays - self.spots[:, None]
        way = ways[np.arange(len(ways)), abs(ways).argmin(axis=1)][:, None]
        samples = (patch.u - self.spots[:, None]) / np.sign(way)
        between = (
            (samples.real > -ON_SIDE) & (samples.real < abs(way)) & (abs(samples.imag) < SHIELD)
        )
        return np.asarray(~between.any(axis=1) & (abs(way[:, 0]) < 2 * SHIELD))

    def _sure(self, cluster: Cluster) -> bool:
        room = min(cluster.gap, 1.0)
        sure = (
            SURE_IN_NOISE
            if self.at_noise
            else float(np.clip(SURE * (self.level / SHARP) ** 0.4, SURE, CERTAIN))
        )
        if (abs(self._strays - cluster.center) < 3 * room).sum() > len(cluster.members) + 2:
            sure = (
                sure if self.at_noise and self.level > SHARP else CERTAIN
            )  # it may be one of a string
        sure *= 1 if cluster.order else SURE_OF_PAIR
        return sure * cluster.error < room and NARROW * cluster.width < room

    def _lead(self, cluster: Cluster) -> Lead:
        patch, u = self.patch, np.array([cluster.center])
        z, stretch = complex(patch.z(u)[0]), abs(complex(patch.stretch(u)[0]))
        known = abs(patch.places - cluster.center)
        reach = min(cluster.gap, known.min(initial=1.0))
        if isinstance(chart := patch.tile.chart, RootChart):  # f bends round a branch point
            reach = min(reach, abs(z - chart.point) / stretch / 2)
        beside, coefficient = ALONE, UNKNOWN
        order = 0 if cluster.order % patch.power else cluster.order // patch.power
        if order and not patch.tile.doubled:
            roots = np.append(np.delete(self._roots, cluster.members), patch.places)
            orders = np.append(np.delete(self._signs, cluster.members), patch.orders.real)
            distance = np.where(patch.tile.chart.admits(patch.w(roots)), abs(roots - u), np.inf)
            close = np.argsort(distance, kind="stable")[:MOST_BESIDE]
            close = close[
                (distance[close] < 1)
                & ((len(cluster.members) > 0) | (close >= len(roots) - len(patch.places)))
            ]
            beside = Beside(patch.z(roots[close]), orders[close])
            # The mean of log f on a circle is that at its centre, less the point's own part.
            ring = u + max(reach / 100, min(reach / 2, 10 * cluster.width)) * 1j ** np.arange(4)
            logs = self.model(ring) + patch.known_part(ring)
            logs -= cluster.order * np.log(patch.z(ring) - z) + beside.log(patch.z(ring))
            logs.imag = np.unwrap(logs.imag - (trend := self.model.trend(ring).imag)) + trend
            slope = (logs[0] - logs[2]) / (patch.z(ring)[0] - patch.z(ring)[2])
            beside, coefficient = (
                beside._replace(center=z, slope=slope * bool(len(cluster.members))),
                complex(logs.mean()),
            )
        # The model's own error splits a multiple point by its root of that order.
        split = len(cluster.members) == abs(cluster.order)
        split = split and (cluster.width / reach) ** abs(cluster.order) < SPLIT * cluster.error
        return Lead(
            z,
            order,
            cluster.error * stretch,
            reach * stretch,
            coefficient,
            beside,
            len(cluster.members) or abs(cluster.order),
            cluster.width * stretch,
            single=split,
            flips=patch.tile.doubled,
            doubtful=not len(cluster.members) and cluster.error > TRUSTED,
            noise=self.level if len(cluster.members) else 0.0,
            in_noise=self.at_noise,
        )

    def _within(self, power: Power) -> bool:
        patch = self.patch
        slack = (LOCATED + ERRORS * min(power.error, LOCATED)) * patch.scale
        return bool(patch.tile.holds(patch.w(np.array([power.place])), slack)[0])

    @cached_property
    def _wrong(self) -> Ints:
        """The other samples in the tile that are too far from the model, the furthest first."""
        patch = self.patch
        if not len(patch.others):
            return np.empty(0, np.intp)
        log, off = patch.log_of_others(), np.empty(len(patch.others))
        for start in range(0, len(off), 1 << 15):
            part = slice(start, start + (1 << 15))
            off[part] = abs(np.expm1(self.model(patch.others[part]) - log[part]))
        harmless = self._settings.resolution / BETTER / patch.tile.radius
        allowed = max(CONTRADICTS * max(self.level, self._noise), min(harmless, TRUSTED))
        wrong = np.flatnonzero(~(off <= allowed))
        wrong = wrong[patch.tile.holds(patch.w(patch.others[wrong]), 1e-6 * patch.scale)]
        if patch.tile.cut:
            gaps = abs(patch.others[wrong, None] - self.inner_string).min(axis=1, initial=1)
            wrong = wrong[gaps > BESIDE_CUT[0]]
        return wrong[np.argsort(-off[wrong], kind="stable")]

    def _wanting(self) -> Ints:
        """The other samples that lie nearest to the spots that fall short, if few do."""
        patch, short = self.patch, np.flatnonzero(self.blind | (self.shortfall > 1))
        if self.leads or not len(patch.others) or not 0 < len(short) < len(self.spots) / 4:
            return np.empty(0, np.intp)
        spots = self.spots[
            short[np.argsort(-np.where(self.blind, np.inf, self.shortfall)[short], kind="stable")][
                : 2 * JOINING
            ]
        ]
        nearest = np.array([abs(patch.others - spot).argmin() for spot in spots])
        nearer = abs(patch.others[nearest] - spots) < abs(spots[:, None] - patch.u).min(axis=1) / 2
        return _distinct(patch.others, nearest[nearer])


def _distinct(u: Complexes, index: Ints) -> Ints:
    """The first few of the samples, but for those that all but coincide with an earlier one."""
    chosen = []
    while len(index) and len(chosen) < JOINING:
        chosen.append(index[0])
        index = index[abs(u[index] - u[index[0]]) > 1e-3]
    return np.array(chosen, np.intp)


def _trends(patch: Patch, power: Power | None) -> list[Trend]:
    """The trends worth trying, the likeliest first."""
    u, modulus = patch.u, patch.log.real
    rough, fine = (polynomial_trend(u, modulus, power, tame) for tame in (ROUGH, TAME))
    trends = [rough, fine] if (modulus - fine(u).real).std() > TAME else [fine, rough]
    trends = trends[: 1 + (len(rough.polynomial) != len(fine.polynomial))]
    trends = [trend for trend in trends if trend.power or len(trend.polynomial) > 1]
    if power and abs(power.order) < HUGE_ORDER:
        trends.append(polynomial_trend(u, modulus))
    return [*trends, FLAT] if np.ptp(modulus) < WIDE_RANGE or not trends else trends
