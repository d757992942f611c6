"""A problem as plain arrays for compiled code, with the bounds that its equations imply."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled
from geoshare.dispatch.problem import Problem

# Rows of a primal-dual point, each sites x slots. The last three are prices per kWh:
# on the renewable side, on the load side, and inside the battery.
CHARGE, DISCHARGE, LEVEL, OWN, BOUGHT, SOLD, SUPPLY_PRICE, LOAD_PRICE, STORED_PRICE = range(9)
SITE_ROWS = 9


class Packed(NamedTuple):
    """Energies are kWh. An arc is one direction of a link: arc 2l runs from a to b, and 2l + 1 back."""

    load: Floats
    renewable: Floats
    on_grid: Bools
    low: Floats
    high: Floats
    start: Floats
    end_price: Floats
    most_charge: Floats
    most_discharge: Floats
    most_relayed: Floats  # what a site may take beyond its own load, to send on
    one_way: float
    grid: Floats
    surplus: Floats
    generator: Floats
    fee: Floats
    peer_trade: bool
    sender: Ints
    receiver: Ints
    loss: Floats
    limit: Floats
    efficiency: float
    relay: bool


def pack(problem: Problem) -> Packed:
    """Flatten a problem."""
    batteries, links, tariff = problem.batteries, problem.links, problem.tariff
    sender = np.column_stack([links.a, links.b]).ravel().astype(np.int64)
    receiver = np.column_stack([links.b, links.a]).ravel().astype(np.int64)
    limit = np.repeat(links.limit_kwh, 2).astype(np.float64)
    relayed = np.bincount(sender, limit, problem.sites) if links.relay else np.zeros(problem.sites)

    def plain(values: ArrayLike) -> Floats:
        # One array type, so that each function is compiled once.
        return np.require(values, np.float64, ["C", "W"])

    return Packed(
        plain(problem.load_kwh),
        plain(problem.renewable_kwh),
        np.array(problem.on_grid, np.bool_),
        plain(batteries.low_kwh),
        plain(batteries.high_kwh),
        plain(batteries.start_kwh),
        plain(batteries.end_price),
        plain(batteries.most_charge_kwh),
        plain(batteries.most_discharge_kwh),
        plain(relayed),
        float(batteries.one_way_efficiency),
        plain(tariff.grid),
        plain(tariff.surplus),
        plain(tariff.generator),
        plain(tariff.peer_fee),
        bool(problem.peer_trade),
        sender,
        receiver,
        np.repeat(links.loss_per_kwh, 2).astype(np.float64),
        limit,
        float(links.efficiency),
        bool(links.relay),
    )


@compiled
def sent_for(received_kwh: float, loss_per_kwh: float, efficiency: float) -> float:
    """Invert the cable equation. Beyond what a cable can deliver, the answer exceeds its limit."""
    wanted = received_kwh / efficiency
    return float(2.0 * wanted / (1.0 + np.sqrt(max(1.0 - 4.0 * loss_per_kwh * wanted, 0.0))))
