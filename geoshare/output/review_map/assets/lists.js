// The lists of cables and near misses, and the Summary tab of a review map.

const openLink = (link) => select(link, { reveal: true });

function linkColumn() {
  return {
    title: "Link", isText: true, value: linkTitle,
    cell(link) {
      const ids = `${link.from_site} – ${link.to_site}`;
      const details = [link.link_id, ids !== linkTitle(link) && ids, link.isElsewhere && areaTitle(link.area)];
      return [el("span.name", {}, linkTitle(link)),
        el("small", {}, details.filter(Boolean).join(" · "), " ", el("span.mark", {}, decisionBadge(markOf(link))))];
    },
  };
}

function figureColumn(title, unit, name, { format = amount, mayBeEstimate = false, ...rest } = {}) {
  const value = (link) => (isExisting(link) && name !== "length_m" ? null : link[name]);
  return { title, unit, value, cell: (link) => roughly(mayBeEstimate && link.is_estimate, format(value(link))), ...rest };
}

function cableTable() {
  const { currency } = DATA.summary;
  return new SortableTable("cable-list", [
    { title: "#", unit: "order", value: (cable) => cable.build_order || null, cell: (cable) => cable.build_order || MISSING },
    linkColumn(),
    { title: "Conductor", isText: true, printOnly: true, value: (cable) => cable.conductor, cell: (cable) => cable.conductor },
    figureColumn("Length", "m", "length_m", { format: number }),
    figureColumn("Cost", currency, "capex", { descending: true }),
    figureColumn("Saving", `${currency} a year`, "marginal_saving", { mayBeEstimate: true, printOnly: true }),
    figureColumn("NPV", currency, "marginal_npv", { mayBeEstimate: true, printOnly: true }),
    {
      title: "Payback", unit: "years",
      value: (cable) => (hasPayback(cable) ? cable.payback_years ?? Infinity : null),
      cell: (cable) => {
        if (!hasPayback(cable)) return isExisting(cable) ? "exists" : MISSING;
        return cable.payback_years == null ? "never" : roughly(cable.is_estimate, number(cable.payback_years, 1));
      },
    },
  ], cables, { open: openLink });
}

function candidateTable() {
  const { currency } = DATA.summary;
  return new SortableTable("candidate-list", [
    linkColumn(),
    { title: "Why not built", isText: true, printOnly: true, value: (link) => link.reason, cell: (link) => link.reason },
    figureColumn("Length", "m", "length_m", { format: number }),
    figureColumn("Cost", currency, "capex"),
    figureColumn("NPV", currency, "npv", { mayBeEstimate: true, descending: true }),
  ], candidates, { open: openLink, sortBy: 4 });
}

function linksTab(tables) {
  const note = (rows) => rows.some((link) => link.is_estimate) && el("p.note", {}, ESTIMATE_NOTE);
  return {
    id: "links", title: "Links", badge: cables.length,
    body: [
      section("Cables", cables.length ? [tables.cables.node, note(cables),
        el("p.note", {}, "Cost includes a share of each trench. Payback compares the plan with and without that one cable.")] : el("p.note", {}, "None.")),
      section("Near misses and rejected links", candidates.length ? [tables.candidates.node, note(candidates)] : el("p.note", {}, "None.")),
    ],
  };
}

function shortlist(title, id, rows, describe, most) {
  return rows.length > 0 && el("div.screen-only", {}, section(title,
    el("div.things", { id }, rows.slice(0, most).map((link) =>
      el("button.thing", { click: () => openLink(link) }, el("span", {}, linkTitle(link)), describe(link).filter(Boolean).map((line) => el("small", {}, line))))),
    rows.length > most && el("button.link", { click: () => showTab("links") }, `See all ${number(rows.length)}`)));
}

function lead() {
  const order = cables.filter((cable) => cable.build_order > 0 && !cable.isElsewhere).sort((a, b) => a.build_order - b.build_order);
  if (order.length) {
    return shortlist("Build first", "build-first", order, (cable) => [[
      `No. ${cable.build_order}`, distance(cable.length_m), money(cable.capex),
      hasPayback(cable) && `payback ${roughly(cable.is_estimate, years(cable.payback_years))}`,
    ].filter(Boolean).join(" · ")], 3);
  }
  const misses = candidates.filter((link) => link.decision !== "reject").sort((a, b) => (b.npv ?? -1e300) - (a.npv ?? -1e300));
  return shortlist("Nearest misses", "nearest-misses", misses, (link) => [
    link.npv != null && `${distance(link.length_m)} · net present value ${roughly(link.is_estimate, money(link.npv))}`,
    capitalised(link.reason),
  ], 5);
}

function areaSummary(area) {
  const builds = cables.some((cable) => !isExisting(cable) && !cable.isElsewhere);
  return [
    builds ? el("div.tiles", { id: "headline" }, moneyTiles(area), tile("Cables", number(area.links), "", `among ${count(area.sites, "site")}`))
      : verdict("None is planned in this area.", true),
    el("p.note", {}, "These figures are this area’s alone. The overview has the whole study’s, with its costs and sensitivity."),
    basisNote(), warningLink(), lead(),
  ];
}

const summaryTab = () => ({ id: "summary", title: "Summary", body: DATA.area ? areaSummary(DATA.area) : studySummary(lead()) });
