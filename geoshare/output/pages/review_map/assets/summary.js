// The Summary and Notes tabs.

const ROADS_CREDIT = '© <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">OpenStreetMap</a> contributors';
const isSampled = DATA.summary.typical_days > 0;

// Three figures from ten million up, so that a country's totals fit their tiles.
const headline = (value) => (Math.abs(value) >= 1e7 ? withUnit(value / 1e6, "M") : amount(value));

function tile(label, value, unit, note, tone = "") {
  return el(`div.tile${tone}`, {}, el("span.label", {}, label),
    el("strong", {}, value, " ", el("span.unit", {}, unit)), note && el("small", {}, note));
}

function moneyTiles(figures) {
  const { currency } = DATA.summary;
  const { lifetime_years: life, discount_rate: rate } = DATA.costs;
  const range = figures.annual_saving_range;
  // Outwards, so that what is shown is still proved.
  const proved = range?.every((end) => end != null)
    && `proved: ${number(Math.floor(range[0]))} to ${number(Math.ceil(range[1]))}`;
  return [
    tile("Net present value", roughly(isSampled, headline(figures.npv)), currency,
      `over ${count(life, "year")} at ${percent(rate)}`, figures.npv < 0 ? ".loss" : ".gain"),
    tile("Investment", headline(figures.capex), currency, [
      figures.new_links > 0 && count(figures.new_links, "new cable"), figures.upgrades > 0 && count(figures.upgrades, "upgrade"),
    ].filter(Boolean).join(", ")),
    tile("Saving a year", roughly(isSampled, headline(figures.annual_saving)), currency,
      proved && (isSampled ? `${proved}, on the sampled days` : proved)),
  ];
}

// Horizontal bars from a common zero, for rows of [label, value].
function bars(id, rows, text) {
  const low = Math.min(0, ...rows.map(([, value]) => value));
  const span = Math.max(0, ...rows.map(([, value]) => value)) - low || 1;
  return el("div.bars", { id }, rows.map(([label, value]) => el("div", {},
    el("span", {}, label),
    el("span.track", {}, el(value < 0 ? "i.loss" : "i",
      { style: `left:${(100 * (Math.min(value, 0) - low)) / span}%;width:${(100 * Math.abs(value)) / span}%` })),
    el("span.number", {}, text(value)))));
}

const section = (title, ...body) => el("section.block", {}, el("h2", {}, title), body);

function verdict(text, isNothing) {
  return el(isNothing ? "div.verdict.nothing" : "div.verdict", { id: "verdict" },
    isNothing && el("strong", {}, "Nothing to build"), el("p", {}, text));
}

const isPlaceholder = ({ source }) => source.includes("placeholder");

function warningLink() {
  const warnings = DATA.warning_count ?? DATA.summary.warnings.length;
  const placeholders = DATA.summary.assumptions.filter(isPlaceholder).length;
  const doubts = [warnings > 0 && count(warnings, "warning"), placeholders > 0 && count(placeholders, "placeholder figure")].filter(Boolean);
  return doubts.length > 0 && el("button.warning-link", { click: () => showTab("notes") },
    `Before relying on this, check ${doubts.join(" and ")}\u00a0›`);
}

// On paper there is nothing to click, so the warning heads the first page and names the figures.
function showBanner() {
  const isMoney = (name) => /^(costs|prices|upgrades)\./.test(name);
  const names = DATA.summary.assumptions.filter(isPlaceholder).map(({ name }) => name).sort((a, b) => isMoney(b) - isMoney(a));
  const warnings = DATA.warning_count ?? DATA.summary.warnings.length;
  setChildren(byId("banner"),
    names.length > 0 && [el("b", {}, `This plan rests on ${count(names.length, "placeholder figure")}. `),
      `Give your own before you spend money on it: ${names.slice(0, 6).join(", ")}`,
      names.length > 6 ? `, and ${names.length - 6} more under Assumptions. ` : ". "],
    warnings > 0 && `Read the ${count(warnings, "warning")} at the end.`);
}

const buildsAnything = (summary) => summary.new_links > 0 || summary.upgrades > 0;

function capexSection(summary) {
  const parts = [["trench", "Digging"], ["duct", "Existing ducts"], ["conductor", "Conductors"], ["fixed", "Converters, fixed"],
    ["pv", "Panels"], ["battery", "Batteries"], ["visits", "Site visits"], ["connections", "Grid connections"]]
    .map(([key, label]) => [label, summary.capex_breakdown?.[key]]).filter(([, value]) => value > 0);
  return parts.length > 0 && section("Where the investment goes", bars("capex", parts, money));
}

function sensitivitySection(summary) {
  const cases = (summary.sensitivity ?? []).map((row) => [capitalised(row.case), row.npv]);
  return cases.length > 0 && section("Net present value if things differ",
    bars("sensitivity", [["As planned", summary.npv], ...cases], (npv) => roughly(isSampled, money(npv))));
}

function scopeSection(summary) {
  const builds = buildsAnything(summary), digs = summary.new_links > 0;
  const bill = (cost) => roughly(isSampled, money(cost));
  return section("The plan in figures", facts([
    ["Sites", number(summary.sites)],
    ["Pairs within range", number(summary.candidates)],
    summary.links > 0 && ["Cables", `${number(summary.links)} in ${count(summary.clusters, "cluster")}`,
      summary.existing_links > 0 && `${number(summary.existing_links)} existing`],
    digs && ["Cable length", distance(summary.cable_length_m)],
    digs && ["Trench length", distance(summary.trench_length_m),
      summary.duct_length_m > 0 && `${distance(summary.duct_length_m)} of it in ducts`],
    summary.added_pv_kwp > 0 && ["Added panels", withUnit(summary.added_pv_kwp, "kWp")],
    summary.added_battery_kwh > 0 && ["Added batteries", withUnit(summary.added_battery_kwh, "kWh")],
    summary.connections > 0 && ["New grid connections", number(summary.connections)],
    [`Energy bill for ${seriesLength()}`, bill(summary.energy_cost),
      builds && `${bill(summary.baseline_energy_cost)} with nothing built`],
    builds && ["Upkeep a year", money(summary.annual_upkeep)],
    builds && ["CO₂ avoided a year", roughly(isSampled, withUnit(summary.co2_avoided_kg / 1000, "t"))],
    builds && Math.abs(summary.diesel_avoided_l) >= 1
      && ["Diesel avoided a year", roughly(isSampled, withUnit(summary.diesel_avoided_l, "litres", number))],
  ]));
}

function basisNote() {
  const { hours, typical_days: days } = DATA.summary;
  return [
    isSampled && el("p.note", {}, `≈ marks an estimate: costs come from ${count(days, "typical day")}, not the full series.`),
    hours < 8760 && el("p.note", {}, `Yearly figures are scaled up from a series of ${seriesLength()}.`),
  ];
}

// `lead` is what the reader should see right after the headline.
function studySummary(lead) {
  const { summary } = DATA;
  const builds = buildsAnything(summary);
  return [
    verdict(summary.verdict, !builds),
    builds && el("div.tiles", { id: "headline" }, moneyTiles(summary),
      tile("Payback", summary.payback_years == null ? "never" : roughly(isSampled, number(summary.payback_years, 1)),
        summary.payback_years == null ? "" : "years",
        [`after ${amount(summary.annual_upkeep)} upkeep a year`,
          summary.irr != null && el("div", {}, `rate of return ${roughly(isSampled, percent(summary.irr))}`)])),
    basisNote(), warningLink(), hintNotes(summary), alternativesSection(summary), lead,
    builds && [riskSection(summary), capexSection(summary), savingSection(summary), sensitivitySection(summary)],
    summary.before && section("All sites, before and after", serviceTable("service", summary.before, summary.after, true)),
    scopeSection(summary),
  ];
}

function assumedValue(value) {
  if (Array.isArray(value)) return value.map(assumedValue).join(value.some((item) => item?.constructor === Object) ? "; " : ", ");
  if (value?.constructor === Object) return Object.entries(value).map(([key, item]) => `${key} ${assumedValue(item)}`).join(", ");
  return typeof value === "number" ? String(Number(value.toPrecision(10))) : String(value ?? MISSING);
}

function notesTab() {
  const { warnings, assumptions, method, sharing, knowledge, range_m: range, roads, geoshare_version: version } = DATA.summary;
  const more = (DATA.warning_count ?? warnings.length) - warnings.length;
  const assumption = ({ name, value, source }) => el("li", {},
    el("div", {}, el("code", {}, name), el("b", {}, assumedValue(value))),
    el(isPlaceholder({ source }) ? "small.placeholder" : "small", {}, source));
  return {
    id: "notes", title: "Notes", badge: warnings.length + more, isAlert: true,
    body: [
      section(DATA.area ? "Warnings for the whole study" : "Warnings",
        warnings.length ? el("ul.warnings", {}, warnings.map((text) => el("li", {}, text))) : el("p.note", {}, "None."),
        more > 0 && el("p.note", {}, `The overview lists ${number(more)} more.`)),
      section("How it was planned", facts([
        ["Method", method], ["Longest cable", distance(range)], ["Sharing", sharing],
        ["Knowledge of generation", knowledge], ["Series", seriesLength(), isSampled && count(DATA.summary.typical_days, "typical day")],
        ["Routes", { osm: "OpenStreetMap roads", layer: "your road layer", none: "straight lines" }[roads]],
        ["geoshare", version],
      ])),
      section("Assumptions",
        el("p.note", {}, assumptions.length ? "The study did not give these figures." : "None: the study gave every figure."),
        el("ul.assumptions", {}, [...assumptions].sort((a, b) => isPlaceholder(b) - isPlaceholder(a)).map(assumption))),
    ],
  };
}
