"""Sites, weather and tariffs in; arrays of site by slot out."""

from geoshare.energy.inputs import EnergyInputs, read_inputs
from geoshare.energy.series import EnergySeries, build_series

__all__ = ["EnergyInputs", "EnergySeries", "build_series", "read_inputs"]
