// Uptime targets on a review map: in the cards, in the lists, and for one area.

const NOTABLE_CHANCE = 0.1;

const siteLink = (id) => (siteById.has(id) ? el("button.link", { click: () => openThing(siteById.get(id)) }, siteName(id)) : id);

function targetSection(site) {
  if (!hasTarget(site)) return null;
  const { risk } = DATA.summary;
  return section("Its uptime target",
    missesTarget(site) && el("p.reason", { id: "why-missed" }, `The plan misses it. ${MISS_REASONS[site.target_missed_for].text}`),
    el("div", { id: "site-target" }, facts([
      ["Target", targetText(site.target_uptime)],
      ["Uptime with the plan", `${uptimeText(site.uptime_after)}, ${missesTarget(site) ? "missed" : "met"}`, `${uptimeText(site.uptime_before)} today`],
      site.best_uptime != null && ["At best", uptimeText(site.best_uptime), "with all that is on offer"],
      site.chance_of_missing_target != null && ["Chance of missing it", wholePercent(site.chance_of_missing_target), risk && `in ${count(risk.draws, "risk draw")}`],
    ])));
}

// It heads the card, so that an item which never pays back is not taken for a mistake.
function neededNote(item) {
  if (!item.needed_by) return null;
  const ids = siteById.has(item.needed_by) ? [item.needed_by] : item.needed_by.split("; ");
  return el("p.hint", { id: "needed-by" }, "Needed for uptime. Without it, ",
    ids.map((id, i) => [i > 0 && ", ", siteLink(id)]),
    ids.length > 1 ? " would miss their targets." : " would miss its target.",
    item.marginal_npv < 0 && item.status !== "forced" && " That is why the plan holds it, though it does not pay for itself.");
}

const neededBadge = (item) => item.needed_by && el("span.badge.needed", { title: `Needed for the uptime target of ${item.needed_by}` }, "for uptime");

const neededListNote = (items) => items.some((item) => item.needed_by)
  && el("p.note", {}, "Without an item marked “for uptime”, a site would miss its target. Such an item need not pay back.");

// The sites that miss their target come first, then those that are most likely to.
function targetList(own) {
  const held = own.filter(hasTarget);
  const column = (title, unit, name, format) => ({ title, unit, value: (site) => site[name], cell: (site) => format(site[name]) });
  const columns = [
    siteColumn(),
    column("Target", undefined, "target_uptime", targetText),
    column("Uptime", "with the plan", "uptime_after", uptimeText),
    { title: "Met", descending: true, value: (site) => 2 * missesTarget(site) + (site.chance_of_missing_target ?? 0),
      cell: (site) => (missesTarget(site) ? el("span.badge.reject", { title: MISS_REASONS[site.target_missed_for].text }, "no") : "yes") },
    { ...column("Chance", "of missing", "chance_of_missing_target", wholePercent), descending: true },
  ];
  return held.length > 0 && section("Uptime targets",
    el("p.note", {}, "A target is met or missed on the study’s own series. The chance is the share of the risk draws, ",
      "with other loads, sun and outages, in which the site misses it."),
    new SortableTable("target-list", columns, held, { open: openThing, sortBy: 3 }).node);
}

// "All targets met" must not hide that some are met only just.
function narrowlyMetNote() {
  const narrow = sites.filter((site) => !site.isElsewhere && !missesTarget(site) && site.chance_of_missing_target >= NOTABLE_CHANCE);
  const showList = () => { showTab("sites"); byId("target-list").parentNode.scrollIntoView(); };
  return narrow.length > 0 && el("p.note", { id: "narrowly-met" }, el("button.link", { click: showList }, count(narrow.length, "site")),
    ` with a target that is met would miss it in ${wholePercent(NOTABLE_CHANCE)} or more of the risk draws.`);
}

function areaTargets() {
  const held = sites.filter((site) => !site.isElsewhere && hasTarget(site));
  const missed = held.filter(missesTarget).map((site) =>
    ({ site_id: site.site_id, target: site.target_uptime, uptime: site.uptime_after, best_uptime: site.best_uptime, reason: site.target_missed_for }));
  return held.length > 0 && [
    section("Uptime targets", el("div", { id: "targets" }, facts([["Sites that meet theirs", metText(held.length - missed.length, held.length)]])),
      narrowlyMetNote()),
    missedTargets(missed, siteLink),
  ];
}
