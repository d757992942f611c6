"""The equations of a cable and a battery, for compiled code."""

import numpy as np

from geoshare.compiled import inner, vectorised


@vectorised
def received_for(sent_kwh: float, loss_per_kwh: float, efficiency: float) -> float:
    """What a cable delivers."""
    return efficiency * (sent_kwh - loss_per_kwh * sent_kwh * sent_kwh)


@vectorised
def sent_for(received_kwh: float, loss_per_kwh: float, efficiency: float) -> float:
    """Invert the cable equation. Beyond what a cable can deliver, the answer exceeds its limit."""
    wanted = received_kwh / efficiency
    return 2.0 * wanted / (1.0 + np.sqrt(np.maximum(1.0 - 4.0 * loss_per_kwh * wanted, 0.0)))  # type: ignore[no-any-return]


@inner
def cable_gain(paid: float, value: float, loss_per_kwh: float, most_kwh: float) -> float:
    """The most that buying at `paid` and delivering at `value`, net of converters, can earn."""
    sent = min(max((value - paid) / max(2.0 * value * loss_per_kwh, 1e-300), 0.0), most_kwh)
    best = max(value * (sent - loss_per_kwh * sent * sent) - paid * sent, 0.0)
    # At a negative price the losses themselves earn, and the best is to run flat out.
    return max(best, value * (most_kwh - loss_per_kwh * most_kwh * most_kwh) - paid * most_kwh)


@inner
def rise_for(flow_kwh: float, one_way: float) -> float:
    """How far a battery's level rises for a charge, or falls for a negative one."""
    return min(flow_kwh * one_way, flow_kwh / one_way)


@inner
def flow_for(rise_kwh: float, one_way: float) -> float:
    """The charge that raises a battery's level so far; negative for a discharge."""
    return max(rise_kwh * one_way, rise_kwh / one_way)
