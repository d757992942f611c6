"""Net present value, payback and internal rate of return."""

from scipy.optimize import brentq

from geoshare.study.planning import Costs

HOURS_PER_YEAR = 8760


def annuity(rate: float, years: int) -> float:
    """What 1 a year is worth today."""
    return float(years) if abs(rate) < 1e-12 else (1 - (1 + rate) ** -years) / rate


def saving_factor(costs: Costs) -> float:
    """The NPV gained for each 1 saved a year."""
    return annuity(costs.discount_rate, costs.lifetime_years)


def capex_factor(costs: Costs) -> float:
    """The NPV lost for each 1 spent, upkeep included."""
    return 1 + costs.om_fraction * saving_factor(costs)


def npv(annual_saving: float, capex: float, costs: Costs) -> float:
    """Net present value."""
    return saving_factor(costs) * annual_saving - capex_factor(costs) * capex


def payback_years(annual_saving: float, capex: float, costs: Costs) -> float | None:
    """Undiscounted years until the saving, less upkeep, has repaid the capex; None for never."""
    net = annual_saving - costs.om_fraction * capex
    return capex / net if net > 0 else None


def irr(annual_saving: float, capex: float, costs: Costs) -> float | None:
    """The discount rate at which the NPV is zero; None if there is none above -90%."""
    years = payback_years(annual_saving, capex, costs)
    if not years or annuity(-0.9, costs.lifetime_years) < years:
        return None
    return float(brentq(lambda rate: annuity(rate, costs.lifetime_years) - years, -0.9, 1 / years + 1))
