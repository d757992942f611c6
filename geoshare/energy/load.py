"""The daily shape of a modelled load."""

import numpy as np

from geoshare.arrays import Floats
from geoshare.clock import DAY_S, Axis

# The quietest and the busiest hour, as shares of the mean (ITU 5G energy data set).
_LOW_HOUR, _LOW = 4.0, 0.76
_HIGH_HOUR, _HIGH = 18.0, 1.14


def daily_shape(hour: Floats) -> Floats:
    """Return load over its mean: the one curve of two harmonics that turns at the two hours above."""

    def waves(hours: Floats) -> tuple[Floats, Floats]:
        turns = np.array([1, 2]) * 2 * np.pi / 24
        angle = hours[..., None] * turns
        value = np.concatenate([np.cos(angle), np.sin(angle)], axis=-1)
        return value, np.concatenate([-turns * np.sin(angle), turns * np.cos(angle)], axis=-1)

    conditions = np.vstack(waves(np.array([_LOW_HOUR, _HIGH_HOUR])))
    amplitudes = np.linalg.solve(conditions, [_LOW - 1, _HIGH - 1, 0, 0])
    return np.asarray(1 + waves(hour)[0] @ amplitudes)


def load_shape(axis: Axis, swing: float) -> Floats:
    """Return load over its mean for each slot. Over whole days its mean is exactly 1."""
    shape = 1 + swing * (daily_shape(axis.hour_of_day(axis.samples_s())).mean(axis=1) - 1)
    return np.asarray(shape / shape.mean() if axis.span_s % DAY_S == 0 else shape)
