// What to check before relying on a plan: the Notes tab, and the warnings that lead to it.

const isPlaceholder = ({ name }) => DATA.placeholders.includes(name);
const warningCount = () => DATA.warning_count ?? DATA.summary.warnings.length;

const currencyWarning = () => DATA.currency_warning && el("p.reason", { id: "currency-warning", role: "alert" }, DATA.currency_warning);

function warningLink() {
  const warnings = warningCount(), placeholders = DATA.placeholders.length;
  const doubts = [warnings > 0 && count(warnings, "warning"), placeholders > 0 && count(placeholders, "placeholder figure")].filter(Boolean);
  return doubts.length > 0 && el("button.warning-link", { click: () => showTab("notes") },
    `Before relying on this, check ${doubts.join(" and ")}\u00a0›`);
}

// On paper there is nothing to click, so the warning heads the first page and names the figures.
function showBanner() {
  const names = DATA.placeholders, warnings = warningCount();
  setChildren(byId("banner"),
    names.length > 0 && [el("b", {}, `This plan rests on ${count(names.length, "placeholder figure")}. `),
      `Give your own before you spend money on it: ${names.slice(0, 6).join(", ")}`,
      names.length > 6 ? `, and ${names.length - 6} more under Assumptions. ` : ". "],
    warnings > 0 && `Read the ${count(warnings, "warning")} at the end.`);
}

function assumedValue(value) {
  if (Array.isArray(value)) return value.map(assumedValue).join(value.some((item) => item?.constructor === Object) ? "; " : ", ");
  if (value?.constructor === Object) return Object.entries(value).map(([key, item]) => `${key} ${assumedValue(item)}`).join(", ");
  return typeof value === "number" ? String(Number(value.toPrecision(10))) : String(value ?? MISSING);
}

function notesTab() {
  const { warnings, assumptions, method, sharing, knowledge, range_m: range, roads, geoshare_version: version } = DATA.summary;
  const more = warningCount() - warnings.length;
  const assumption = ({ name, value, source }) => el("li", {},
    el("div", {}, el("code", {}, name), el("b", {}, assumedValue(value))),
    el(isPlaceholder({ name }) ? "small.placeholder" : "small", {}, source));
  return {
    id: "notes", title: "Notes", badge: warnings.length + more, isAlert: true,
    body: [
      section(DATA.area ? "Warnings for the whole study" : "Warnings",
        warnings.length ? el("ul.warnings", {}, warnings.map((text) => el("li", {}, text))) : el("p.note", {}, "None."),
        more > 0 && el("p.note", {}, `The overview lists ${number(more)} more.`)),
      section("How it was planned", facts([
        ["Method", method], ["Longest cable", distance(range)], ["Sharing", sharing],
        knowledge === "controller" ? ["Sites are run by", "their controllers"] : ["Sites are run by", "an optimiser", `with ${knowledge} knowledge`],
        ["Series", seriesLength(), isSampled && count(DATA.summary.typical_days, "typical day")],
        ["Routes", { osm: "OpenStreetMap roads", layer: "your road layer", none: "straight lines" }[roads]],
        ["geoshare", version],
      ])),
      section("Assumptions",
        el("p.note", {}, assumptions.length ? "The study did not give these figures." : "None: the study gave every figure."),
        el("ul.assumptions", {}, [...assumptions].sort((a, b) => isPlaceholder(b) - isPlaceholder(a)).map(assumption))),
    ],
  };
}
