"""Typed numba decorators: compiled once, cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])

# Everything except "no infinities": limits and distances may be infinite.
_FAST_MATH = {"nnan", "nsz", "arcp", "contract", "reassoc"}


def compiled(function: F) -> F:
    """Compile with exact floating-point rules."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vectorised(function: F) -> F:
    """Compile with the freedom to reorder arithmetic, which loops need to use SIMD."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH)(function))
