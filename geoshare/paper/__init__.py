"""The experiments of Farooq et al., "A Hybrid Energy Sharing Framework for Green Cellular Networks".

Each returns a DataFrame in the paper's units: Wh, and monetary units (MU) at prices per Wh. It may use
`jobs` and all below it.
"""

from geoshare.paper.plots import (
    plot_clusterings,
    plot_commitment,
    plot_knowledge_levels,
    plot_range_sweep,
    plot_sharing_modes,
    plot_transactions,
)
from geoshare.paper.three_sites import commitment, knowledge_levels, sharing_modes, transactions
from geoshare.paper.twenty_sites import clusterings, network, range_sweep

__all__ = [
    "clusterings",
    "commitment",
    "knowledge_levels",
    "network",
    "plot_clusterings",
    "plot_commitment",
    "plot_knowledge_levels",
    "plot_range_sweep",
    "plot_sharing_modes",
    "plot_transactions",
    "range_sweep",
    "sharing_modes",
    "transactions",
]
