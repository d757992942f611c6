"""A set of routes between pairs of sites."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geoshare.arrays import Floats, Ints
from geoshare.roads.net import offsets, ranges


@dataclass(frozen=True)
class Routes:
    """Routes from site `a` to site `b` (row positions), each a path of stretch ids."""

    a: Ints
    b: Ints
    length_m: Floats
    straight_m: Floats
    path_start: Ints
    path_stretches: Ints

    def __len__(self) -> int:
        return len(self.a)

    def path(self, index: int) -> Ints:
        """Return the stretches of one route, in order from `a` to `b`."""
        return self.path_stretches[self.path_start[:-1][index] : self.path_start[1:][index]]

    def take(self, indices: ArrayLike) -> Self:
        """Return some of the routes, chosen by position or by a mask."""
        chosen = np.asarray(indices)
        rows = np.arange(len(self))[chosen if chosen.size else slice(0)]
        count = self.path_start[rows + 1] - self.path_start[rows]
        stretches = self.path_stretches[ranges(self.path_start[rows], count)]
        return type(self)(
            self.a[rows], self.b[rows], self.length_m[rows], self.straight_m[rows], offsets(count), stretches
        )
