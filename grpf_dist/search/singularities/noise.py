"""The noise of f over a tile, from the stencils in it and in the larger tiles round it."""

import numpy as np

from ...arrays import Complexes, Floats
from .stencil import Measure

# Noise is uneven if it is so many times stronger at one stencil than at another.
UNEVEN = 1000
# It is notable if it moves a point by this share of the resolution. Any less does no harm.
NOTABLE = 1e-2
# Noise above this leaves a sample useless.
USELESS = 0.03
# No stencil is taken to be quieter than this.
QUIETEST = 1e-16


class Noise:
    """That in a tile of some `radius`, with its `own` measures and `others` round it."""

    def __init__(
        self, own: list[Measure], others: list[Measure], radius: float, resolution: float
    ) -> None:
        self.own, self.all, self._radius = own, own + others, radius
        noise = [max(seen.noise, QUIETEST) for seen in self.all]
        self._log = np.log(noise)
        self.strongest = max((seen.certain_noise for seen in self.all), default=0.0)
        self.notable = self.strongest * radius > NOTABLE * resolution
        self.uneven = self.notable and not self.skewed and self.strongest > UNEVEN * min(noise)

    @property
    def skewed(self) -> bool:
        return any(seen.skew for seen in self.all)

    def at(self, z: Complexes) -> Floats:
        """The misfit that noise and skew could leave at each point.

        Cancellation makes noise grow exponentially. So uneven noise is read off a plane that is
        fitted to its logarithm, with most weight on the nearest stencils.
        """
        seen = self.own or self.all
        if not self.uneven:
            misfits = [m.certain_noise + abs(m.skew) * self._radius / 4 for m in seen]
            return np.full(len(z), (max if self.own or self.skewed else min)(misfits, default=0.0))
        offsets = (np.array([m.z for m in self.all]) - z[:, None]) / self._radius
        weights = 1 / (abs(offsets) ** 2 + 0.01)
        plane = np.stack([np.ones(offsets.shape), offsets.real, offsets.imag], axis=2)
        log = np.linalg.pinv(plane * weights[..., None], 1e-4)[:, 0] * weights @ self._log
        return np.asarray(np.exp(log.clip(self._log.min(), self._log.max())))
