"""What a site's controller is set to."""

from typing import NamedTuple, Self

import numpy as np

from geoshare.arrays import Floats, Ints

# Positions in `GENERATOR_MODES`.
CONTINUOUS, FOLLOW, CYCLE = range(3)
BLANK = -1
HOURS = 24


class SetPoints(NamedTuple):
    """By site. One that is to be tuned, or that means nothing at its site, is `BLANK` or NaN."""

    generator_mode: Ints
    generator_stop_fraction: Floats
    float_fraction: Floats  # sites x hours of the local day

    @classmethod
    def blank(cls, sites: int) -> Self:
        """Leave all of them to be tuned."""
        return cls(np.full(sites, BLANK), np.full(sites, np.nan), np.full((sites, HOURS), np.nan))

    def take(self, sites: Ints | slice) -> Self:
        """Keep some sites."""
        return type(self)(
            self.generator_mode[sites], self.generator_stop_fraction[sites], self.float_fraction[sites]
        )

    def filled_from(self, other: "SetPoints") -> Self:
        """Take the blank ones from another."""
        stop, floats = self.generator_stop_fraction, self.float_fraction
        return type(self)(
            np.where(self.generator_mode == BLANK, other.generator_mode, self.generator_mode),
            np.where(np.isnan(stop), other.generator_stop_fraction, stop),
            np.where(np.isnan(floats), other.float_fraction, floats),
        )
