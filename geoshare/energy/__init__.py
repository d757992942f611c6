"""The sites' physics and prices: load, generation, equipment, tariffs and outages, as arrays of site by slot.

It parses no file itself. It may use `series`, `weather`, `inventory` and `study`.
"""

from geoshare.energy.inputs import EnergyInputs, read_inputs
from geoshare.energy.site_series import EnergySeries, build_series

__all__ = ["EnergyInputs", "EnergySeries", "build_series", "read_inputs"]
