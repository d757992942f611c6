// The lists of upgrades, and of the sites before and after the plan.

function upgradesTab() {
  if (!offers.length) return null;
  const untaken = offers.filter((offer) => !isBuilt(offer));
  const room = { title: "Room", descending: true, value: (offer) => offer.room, cell: (offer) => sizeText(offer.upgrade, offer.room) };
  const list = (id, columns, rows) => (rows.length ? new SortableTable(id, columns, rows, { open: openThing }).node : el("p.note", {}, "None."));
  return {
    id: "upgrades", title: "Upgrades",
    body: [
      section("Upgrades", list("upgrade-list", [orderColumn(), nameColumn("Upgrade"), ...worthColumns()], upgrades),
        estimateNote(upgrades), upgrades.length > 0 && worthNote("upgrade", "site visit")),
      section("On offer, not built", list("offer-list", [nameColumn("Upgrade"), room], untaken)),
    ],
  };
}

function sitesTab() {
  const own = sites.filter((site) => !site.isElsewhere && hasService(site));
  if (!own.length) return null;
  // Sorted by how much the plan changes the figure.
  const change = (title, unit, name, format) => ({
    title, unit, descending: true, value: (site) => Math.abs(site[`${name}_after`] - site[`${name}_before`]),
    cell(site) {
      const [before, after] = ["before", "after"].map((when) => format(site[`${name}_${when}`]));
      return [before, after !== before && el("b.after", {}, `→\u00a0${after}`)];
    },
  });
  const table = new SortableTable("site-list", [
    { title: "Site", isText: true, value: titleOf,
      cell: (site) => [el("span.name", {}, titleOf(site)), el("small", {}, [site.name && site.site_id, site.address].filter(Boolean).join(" · "))] },
    change("Bill", `${DATA.summary.currency} a year`, "bill", amount),
    change("Fuel", "litres a year", "litres", number),
    change("Uptime", undefined, "uptime", uptimeText),
    change("Backup", "worst, h", "backup_worst_h", hoursText),
  ], own, { open: openThing, sortBy: 1 });
  return {
    id: "sites", title: "Sites",
    body: section("Each site, before and after", el("p.note", {}, "An arrow leads to the figure after the plan, where it differs. ",
      "Backup is how long the site lasts if its main supply is cut at the worst time. A heading sorts by the size of the change."), table.node),
  };
}
