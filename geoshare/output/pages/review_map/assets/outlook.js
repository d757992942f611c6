// What a plan is set against: the other uses of the money, the risks, and the sites as they are today.
// A plan saved in format 1 has none of these figures, and each part is then left out.

// A table that does not sort. Headings are [title, unit]; each row is its label, then its figures.
function plainTable(id, headings, rows, chosen = -1) {
  const kind = (index) => (index ? "number" : "text");
  return el("table.plain", { id },
    el("thead", {}, el("tr", {}, headings.map(([title, unit], i) => el(`th.${kind(i)}`, {}, title, unit && el("small", {}, unit))))),
    el("tbody", {}, rows.map((cells, row) => el(row === chosen ? "tr.chosen" : "tr", {}, cells.map((cell, i) => el(`td.${kind(i)}`, {}, cell))))));
}

const NET_SAVING_NOTE = "Net saving is the saving less upkeep, and payback is the cost divided by it.";
const paybackText = (value) => (value == null ? "never" : number(value, 1));

function alternativesSection({ alternatives, alternatives_note: note, currency }) {
  if (!alternatives?.length) return null;
  // The last is the plan. If it holds only cables, or nothing, an earlier row says so better.
  const chosen = alternatives.findIndex((one) => ["links", "upgrades", "npv"].every((name) => one[name] === alternatives.at(-1)[name]));
  const rows = alternatives.map((one, index) => {
    const builds = one.links + one.upgrades > 0, about = (text) => roughly(isSampled && builds, text);
    const items = [one.links > 0 && count(one.links, "cable"), one.upgrades > 0 && count(one.upgrades, "upgrade")];
    return [[capitalised(one.name), index === chosen && ": this plan", el("small", {}, items.filter(Boolean).join(", "))],
      amount(one.capex), about(amount(one.annual_saving - one.annual_upkeep)),
      builds ? about(paybackText(one.payback_years)) : MISSING, about(amount(one.npv))];
  });
  return section("The alternatives",
    plainTable("alternatives", [[""], ["Cost", currency], ["Net saving", "a year"], ["Payback", "years"], ["NPV", currency]],
      rows, chosen),
    el("p.note", {}, NET_SAVING_NOTE), note && el("p.reason", { id: "alternatives-note" }, note));
}

const hintNotes = ({ hints }) => hints?.map(({ text }) => el("p.hint", {}, text));

const RISK_FACTORS = { trench_price: "Trench price", fuel_price: "Fuel price", load_growth: "Load", sun: "Sun", outage: "Outages" };

function riskSection({ risk, currency }) {
  if (!risk) return null;
  const losses = Math.round(risk.chance_of_loss * risk.draws);
  return section("How sure the net present value is",
    bars("risk", [["1 in 10 are worse", risk.npv_p10], ["The middle", risk.npv_p50], ["1 in 10 are better", risk.npv_p90]],
      (npv) => roughly(true, money(npv))),
    el("p.note", { id: "chance-of-loss" }, `It loses money in ${losses ? `${number(losses)} (${percent(risk.chance_of_loss)})` : "none"} `,
      `of ${count(risk.draws, "draw")}, in which these figures vary together. One at a time, they give:`),
    plainTable("risk-factors", [[""], ["NPV if lower", currency], ["NPV if higher", currency]], risk.factors.map((one) => [
      `${RISK_FACTORS[one.factor] ?? one.factor} ±${number(100 * one.fraction)}%`,
      ...[one.npv_if_low, one.npv_if_high].map((npv) => roughly(true, amount(npv)))])));
}

const SAVING_SOURCES = {
  fuel: "Fuel", generator_hours: "Generator hours", grid: "Grid bills", outages: "Lost load", export: "Export", batteries: "Battery wear",
};

function savingSection({ saving_breakdown: parts }) {
  const rows = Object.entries(parts ?? {}).filter(([, value]) => Math.abs(value) >= 0.5)
    .map(([key, value]) => [SAVING_SOURCES[key] ?? key, value]);
  return rows.length > 0 && section("Where a year’s saving comes from", bars("saving", rows, (value) => roughly(isSampled, money(value))));
}

// `before` and `after` are a site's figures, or with `isTotal` all sites'. Amounts that are nil on both sides are left out.
function serviceTable(id, before, after, isTotal = false) {
  const rows = [
    ["bill", `Bill, ${DATA.summary.currency} a year`, amount],
    ["litres", "Fuel, litres a year", number, true],
    ["run_hours", "Generator hours a year", number, true],
    ["starts", "Generator starts a year", number, true],
    ["unserved_kwh", "Unserved load, kWh a year", figure, true],
    ["uptime", isTotal ? "Mean uptime" : "Uptime", uptimeText],
    ["backup_median_h", `Hours of backup, ${isTotal ? "middle site" : "typically"}`, hoursText],
    ["backup_worst_h", "Hours of backup, at worst", hoursText],
  ].filter(([name, , , mayBeNil]) => before[name] != null && (!mayBeNil || before[name] || after[name]));
  return plainTable(id, [[""], ["Before"], ["After"]], rows.map(([name, label, format]) => [label, format(before[name]), format(after[name])]));
}
