"""The sites' physics and prices: load, generation, equipment, tariffs and outages, as arrays of site by slot.

`read_inputs` gathers what a study needs once, and `build_series` makes the arrays of any of its sites, for
the full series or for typical days. It parses no file itself. It may use `series`, `weather`, `inventory`,
`clock` and `study`.
"""

from geoshare.energy.inputs import EnergyInputs, read_inputs
from geoshare.energy.site_series import EnergySeries, build_series

__all__ = ["EnergyInputs", "EnergySeries", "build_series", "read_inputs"]
