"""The workbook's cash flow: the sums of `planning.finance` as formulas, on cells that may be changed."""

import math
from typing import Any, NamedTuple

from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from geoshare.output.export.plan_tables import priced_items
from geoshare.output.export.xlsx_cells import BOLD, sheet_cell
from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.report.assumptions import placeholders
from geoshare.report.result import PlanData

_MONEY, _PRICE, _SHARE, _YEARS = "#,##0", "#,##0.00", "0.0%", "0.0"
_COLUMNS = "ABCDEFGHI"
_LINE_LETTERS = 120  # that fit across the sheet
_RESULT_ROWS = 6
_NO_LIMIT = 1e18
_HOW_TO_USE = (
    "Change the yellow cells. What is built and the energy that it saves stay as planned: to choose again at "
    "new prices, run geoshare plan. Money is real, before tax, and paid at each year's end."
)
_GENERATORS = (
    "A generator is bought once here. Where generator.life_h is given, its run-hours pay for the next one "
    "within the saving, which stays as planned if you change the price."
)
_BATTERY_TYPES = (
    "New batteries are bought again when their life ends. Wear that ends it sooner, and replacing the old "
    "banks, are within the saving, which stays as planned if you change the price or the life."
)


class _Formula(NamedTuple):
    text: str
    result: float | str
    digits: str = _MONEY


class _Figure(NamedTuple):
    value: float | str
    digits: str = _MONEY
    limits: tuple[float, float] | None = None  # the reader may change a figure that has them


_Row = list[_Formula | _Figure | str | None]


class _Heading(list[Any]):
    """A row of titles."""


def write_cash_flow(sheet: Any, plan: PlanData) -> dict[str, float | str]:
    """Fill a write-only sheet. Return the result of each formula, by its cell."""
    notes = _notes(plan)
    inputs = _inputs(plan)
    items = priced_items(plan)
    capex = Capex(**(items["quantity"] * items["unit_cost"]).groupby(items["part"]).sum())
    # The results come first and refer to all the rest, so each block's first row is worked out beforehand.
    first_input = len(notes) + 1 + _RESULT_ROWS + 2
    first_item = first_input + len(inputs) + 2
    last_item = first_item + len(items)  # one more, for the reader's own
    year_0 = last_item + 3
    names = {name: f"$B${row}" for row, name in enumerate(inputs, first_input)}
    names |= {
        name: f"${column}${first_item}:${column}${last_item}"
        for name, column in (("costs", "E"), ("upkeep_shares", "F"), ("lives", "G"), ("purchases", "H"))
    }
    for name, cells in names.items():
        sheet.parent.defined_names[name] = DefinedName(name, attr_text=f"{sheet.title}!{cells}")
    rows: list[_Row] = [
        *(_Row([note]) for note in notes),
        [],
        *_results(plan, capex, year_0),
        _Heading(["Terms", "Value"]),
        *inputs.values(),
        [],
        *_items(plan, items, first_item),
        [],
        *_years(plan, capex, year_0),
    ]
    return _append(sheet, rows, notes=len(notes))


def _notes(plan: PlanData) -> list[str]:
    summary = plan.summary
    notes = [f"Cash flow in {summary['currency']}", summary["verdict"], _HOW_TO_USE]
    if summary["new_generators"]:
        notes.append(_GENERATORS)
    if summary["added_battery_kwh"] and plan.study.upgrades.battery_type is not None:
        notes.append(_BATTERY_TYPES)
    if count := len(placeholders(summary)):
        notes.append(f"Placeholders stand for {count} of the figures behind it: see the sheet assumptions.")
    return notes


def _inputs(plan: PlanData) -> dict[str, _Row]:
    """By the name that formulas use."""
    costs = plan.study.costs
    discount = _Figure(costs.discount_rate, "0.00%", (-0.99, 1))
    escalation = _Figure(costs.energy_escalation, "0.00%", (-0.99, 1))
    saving = _Figure(plan.summary["annual_saving"], _MONEY, (-_NO_LIMIT, _NO_LIMIT))
    return {
        "discount_rate": ["Discount rate, real", discount],
        "escalation": ["Escalation of energy prices, real", escalation],
        "first_saving": ["Saving in the first year", saving],
        "horizon": ["Years", _Figure(costs.lifetime_years)],
    }


def _results(plan: PlanData, capex: Capex, year_0: int) -> list[_Row]:
    summary, study = plan.summary, plan.study
    saving = summary["annual_saving"]
    last = year_0 + study.costs.lifetime_years
    net = f"(C{year_0 + 1}+D{year_0 + 1})"  # the first year's saving less upkeep
    npv_text = f"G{year_0}+NPV(discount_rate,G{year_0 + 1}:G{last})"
    # From the usual first guess of 10%, a spreadsheet does not find a very high rate.
    irr_text = f'IF(AND(SUM(costs)>0,{net}>0),IFERROR(IRR(G{year_0}:G{last},{net}/SUM(costs)),"none"),"none")'
    payback_text = f'IF(SUM(costs)=0,"none",IF({net}>0,SUM(costs)/{net},"never"))'

    def irr(rate: float | None) -> float | str:
        return "none" if rate is None else rate

    def payback(years: float | None) -> float | str:
        if not capex.total:
            return "none"
        return "never" if years is None else years

    return [
        _Heading(["Result", "Now", "As planned"]),
        ["Net present value", _Formula(npv_text, finance.npv(saving, capex, study)), _Figure(summary["npv"])],
        [
            "Internal rate of return",
            _Formula(irr_text, irr(finance.irr(saving, capex, study)), _SHARE),
            _Figure(irr(summary["irr"]), _SHARE),
        ],
        [
            "Payback, years",
            _Formula(payback_text, payback(finance.payback_years(saving, capex, study)), _YEARS),
            _Figure(payback(summary["payback_years"]), _YEARS),
            "  Capex over the first year's saving less upkeep",
        ],
        ["Capex", _Formula("SUM(costs)", capex.total), _Figure(summary["capex"])],
        [],
    ]


def _items(plan: PlanData, items: Any, first: int) -> list[_Row]:
    years = plan.study.costs.lifetime_years
    lives = finance.lives(plan.study)
    upkeep = finance.upkeep_fractions(plan.study)
    prices = ["Item", "Quantity", "Unit", "Unit cost", "Cost"]
    rows: list[_Row] = [_Heading([*prices, "Upkeep a year", "Life, years", "Times bought", "Salvage"])]
    own = ("Any other cost of yours", "", 1.0, "sum", 0.0, "once")
    for row, (item, conductor, quantity, unit, price, part) in enumerate([*items.to_numpy(), own], first):
        life = getattr(lives, part)
        cost = quantity * price
        bought = math.ceil(years / life)
        rows.append(
            [
                f"{item} {conductor}".strip(),
                _Figure(quantity, _PRICE),
                _Figure(unit),
                _Figure(price, _PRICE, (0, _NO_LIMIT)),
                _Formula(f"B{row}*D{row}", cost),
                _Figure(getattr(upkeep, part), _SHARE, (0, 1)),
                _Figure(life, _YEARS, (1, 200)),
                _Formula(f"ROUNDUP(horizon/G{row},0)", bought),
                _Formula(f"E{row}*(H{row}-horizon/G{row})", cost * (bought - years / life)),
            ]
        )
    return rows


def _years(plan: PlanData, capex: Capex, year_0: int) -> list[_Row]:
    flows = finance.cash_flow(plan.summary["annual_saving"], capex, plan.study)
    rows: list[_Row] = [_Heading([name.replace("_", " ").capitalize() for name in flows.columns])]
    for row, (year, *results) in enumerate(flows.itertuples(index=False), year_0):
        # Lives that have ended by this year's end. One that ends within a year is paid with interest.
        ended = f"INT(A{row}/lives)"
        due = f"({ended}-INT((A{row}-1)/lives))*({ended}<purchases)*(1+discount_rate)^(A{row}-{ended}*lives)"
        formulas = [
            "" if year else "-SUM(costs)",
            f"first_saving*(1+escalation)^(A{row}-1)" if year else "",
            "-SUMPRODUCT(costs,upkeep_shares)" if year else "",
            f"-SUMPRODUCT(costs*{due})" if year else "",
            "SUMPRODUCT(costs*(purchases-horizon/lives))" if year == len(flows) - 1 else "",
            f"SUM(B{row}:F{row})",
            f"SUM(G${year_0}:G{row})",
            f"G{row}/(1+discount_rate)^A{row}",
        ]
        pairs = zip(formulas, results, strict=True)
        cells = (_Formula(text, result) if text else None for text, result in pairs)
        rows.append([_Figure(year, "0"), *cells])
    return rows


def _append(sheet: Any, rows: list[_Row], *, notes: int) -> dict[str, float | str]:
    sheet.sheet_view.showGridLines = False
    for column in _COLUMNS:
        sheet.column_dimensions[column].width = 32 if column == "A" else 15
    results = {}
    for number, row in enumerate(rows, 1):
        cells = []
        for column, entry in zip(_COLUMNS, row, strict=False):
            cell = _cell(sheet, entry, f"{column}{number}")
            cells.append(cell)
            if isinstance(entry, _Formula):
                results[f"{column}{number}"] = entry.result
            if isinstance(row, _Heading):
                cell.font = BOLD
                cell.border = Border(bottom=Side("thin"))
            if cell is not None and (isinstance(row, _Heading) or not isinstance(entry, str)):
                cell.alignment = Alignment(horizontal="left" if column == "A" else "right")
        if number == 1:
            cells[0].font = Font(name="Calibri", size=14, bold=True)
        elif number <= notes:
            cells[0].alignment = Alignment(wrap_text=True, vertical="top")
            sheet.merged_cells.add(f"A{number}:{_COLUMNS[-1]}{number}")
            sheet.row_dimensions[number].height = 15 * math.ceil(len(cells[0].value) / _LINE_LETTERS)
        sheet.append(cells)
    return results


def _cell(sheet: Any, entry: _Formula | _Figure | str | None, place: str) -> Any:
    if isinstance(entry, _Formula):
        cell = WriteOnlyCell(sheet, f"={entry.text}")
        cell.number_format = entry.digits
        return cell
    if not isinstance(entry, _Figure):
        return sheet_cell(sheet, entry)
    cell = sheet_cell(sheet, entry.value, digits=entry.digits)
    if entry.limits:
        cell.fill = PatternFill("solid", fgColor="FFF2CC")
        cell.font = Font(name="Calibri", size=11, color="0000FF")
        low, high = entry.limits
        if high < _NO_LIMIT:
            message = f"Give a number from {low:g} to {high:g}."
        else:
            message = "Give a number." if low else "Give a number, 0 or more."
        rule = DataValidation("decimal", low, high, sqref=place, showErrorMessage=True, error=message)
        sheet.data_validations.append(rule)
    return cell
