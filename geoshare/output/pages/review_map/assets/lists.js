// The lists of cables and near misses, and the Summary tab of a review map.

const openThing = (thing) => select(thing, { reveal: true });

// The first column of a list of links or upgrades. `thingOf` finds the link or upgrade of a row.
function nameColumn(title, thingOf = (row) => row) {
  return {
    title, isText: true, value: (row) => titleOf(thingOf(row)),
    cell(row) {
      const thing = thingOf(row), ids = thing.upgrade ? thing.site_id : subjectTitle(thing.subject);
      const details = [idOf(thing), !titleOf(thing).endsWith(ids) && ids,
        thing.upgrade && (isBuilt(thing) ? sizeText(thing.upgrade, thing.amount) : "not built"), thing.isElsewhere && areaTitle(thing.area)];
      return [el("span.name", {}, titleOf(thing)),
        el("small", {}, details.filter(Boolean).join(" · "), " ", el("span.mark", { "data-subject": keyOf(thing.subject) }, decisionBadge(markOf(thing)))),
        thing.streets && el("small.print-only", {}, thing.streets)];
    },
  };
}

function figureColumn(title, unit, name, { format = amount, mayBeEstimate = false, ...rest } = {}) {
  const value = (link) => (isExisting(link) && name !== "length_m" ? null : link[name]);
  return { title, unit, value, cell: (link) => roughly(mayBeEstimate && link.is_estimate, format(value(link))), ...rest };
}

const orderColumn = () => ({ title: "#", unit: "step", value: (item) => item.build_order || null, cell: (item) => item.build_order || MISSING });

// What the plan would lose without each item. All are of that one comparison, so the payback follows from its neighbours.
function worthColumns() {
  const { currency } = DATA.summary;
  return [
    figureColumn("Extra cost", currency, "marginal_capex", { descending: true }),
    { title: "Net saving", unit: "a year", descending: true, value: netSaving, cell: (item) => roughly(item.is_estimate, amount(netSaving(item))) },
    figureColumn("NPV", currency, "marginal_npv", { mayBeEstimate: true, printOnly: true }),
    {
      title: "Payback", unit: "years",
      value: (item) => (hasPayback(item) ? item.payback_years ?? Infinity : null),
      cell: (item) => {
        if (!hasPayback(item)) return isExisting(item) ? "exists" : MISSING;
        return roughly(item.is_estimate, paybackText(item.payback_years));
      },
    },
  ];
}

const worthNote = (what, shared) => el("p.note", {}, `Each row compares the plan with and without that one ${what}, so a shared ${shared} `,
  `is in no row and the rows do not add up. ${NET_SAVING_NOTE}`);
const estimateNote = (rows) => rows.some((item) => item.is_estimate) && el("p.note", {}, ESTIMATE_NOTE);

function cableTable() {
  return new SortableTable("cable-list", [
    orderColumn(), nameColumn("Link"),
    { title: "Conductor", isText: true, printOnly: true, value: (cable) => cable.conductor, cell: (cable) => cable.conductor },
    figureColumn("Length", "m", "length_m", { format: number }),
    ...worthColumns(),
  ], cables, { open: openThing });
}

function candidateTable() {
  const { currency } = DATA.summary;
  return new SortableTable("candidate-list", [
    nameColumn("Link"),
    { title: "Why not built", isText: true, printOnly: true, value: (link) => link.reason, cell: (link) => link.reason },
    figureColumn("Length", "m", "length_m", { format: number }),
    figureColumn("Extra cost", currency, "capex"),
    figureColumn("NPV", currency, "npv", { mayBeEstimate: true, descending: true }),
  ], candidates, { open: openThing, sortBy: 4 });
}

function linksTab() {
  return {
    id: "links", title: "Links",
    body: [
      section("Cables", cables.length ? [cableTable().node, estimateNote(cables), worthNote("cable", "trench")] : el("p.note", {}, "None.")),
      section("Near misses and rejected links", candidates.length ? [candidateTable().node, estimateNote(candidates)] : el("p.note", {}, "None.")),
    ],
  };
}

function shortlist(title, id, rows, describe, most, tab = "links") {
  return rows.length > 0 && el("div.screen-only", {}, section(title,
    el("div.things", { id }, rows.slice(0, most).map((link) =>
      el("button.thing", { click: () => openThing(link) }, el("span", {}, titleOf(link)), describe(link).filter(Boolean).map((line) => el("small", {}, line))))),
    rows.length > most && el("button.link", { click: () => showTab(tab) }, `See all ${number(rows.length)}`)));
}

function lead() {
  const order = [...cables, ...upgrades].filter((item) => item.build_order > 0 && !item.isElsewhere).sort((a, b) => a.build_order - b.build_order);
  if (order.length) {
    return shortlist("Build first", "build-first", order, ({ step, ...item }) => [
      [`No. ${item.build_order}`, item.upgrade ? sizeText(item.upgrade, item.amount) : distance(item.length_m)].filter(Boolean).join(" · "),
      step && `${money(step.capex)} · net saving ${roughly(true, amount(step.annual_saving - step.annual_upkeep))} a year · payback ${years(step.payback_years)}`,
    ], 3, steps.length ? "order" : "links");
  }
  const misses = candidates.filter((link) => link.decision !== "reject").sort((a, b) => (b.npv ?? -1e300) - (a.npv ?? -1e300));
  return shortlist("Nearest misses", "nearest-misses", misses, (link) => [
    link.npv != null && `${distance(link.length_m)} · net present value ${roughly(link.is_estimate, money(link.npv))}`,
    capitalised(link.reason),
  ], 5);
}

function areaSummary(area) {
  const builds = upgrades.length > 0 || cables.some((cable) => !isExisting(cable) && !cable.isElsewhere);
  return [
    builds ? el("div.tiles", { id: "headline" }, moneyTiles(area), tile("Cables", number(area.links), "", `${upgrades.length ? `and ${count(upgrades.length, "upgrade")}, ` : ""}among ${count(area.sites, "site")}`))
      : verdict("Nothing is planned in this area.", true),
    el("p.note", {}, "These figures are this area’s alone. The overview has the whole study’s, with its costs and sensitivity."),
    basisNote(), warningLink(), lead(),
  ];
}

const summaryTab = () => ({ id: "summary", title: "Summary", body: DATA.area ? areaSummary(DATA.area) : studySummary(lead()) });
