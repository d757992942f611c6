// The cards of a site and of its upgrades.

const SERVICE = ["bill", "litres", "run_hours", "starts", "unserved_kwh", "uptime", "backup_median_h", "backup_worst_h"];
const hasService = (site) => site.bill_before != null;

function serviceSection(site, title) {
  const figures = (when) => Object.fromEntries(SERVICE.map((name) => [name, site[`${name}_${when}`]]));
  return hasService(site) && section(title, serviceTable("site-service", figures("before"), figures("after")),
    site.backup_short_kwh > 0 && el("p.reason", {}, `Its battery is ${withUnit(site.backup_short_kwh, "kWh")} short of the backup that it must have.`));
}

function siteCard(site) {
  const { lat, lng } = toLatLng(...site.parts[0].line).wrap();
  const added = (value, unit) => value > 0 && `the plan adds ${withUnit(value, unit)}`;
  return [
    !site.reachable && el("p.reason", {}, "No road is within reach, so no cable can be routed to this site."),
    facts([
      site.address && ["Address", site.address],
      [site.net_kw < 0 ? "Mean deficit" : "Mean surplus", withUnit(site.net_kw == null ? null : Math.abs(site.net_kw), "kW")],
      ["Mean load", withUnit(site.load_kw, "kW")],
      ["Solar panels", withUnit(site.pv_kwp, "kWp"), added(site.added_pv_kwp, "kWp")],
      site.wind_kw > 0 && ["Wind", withUnit(site.wind_kw, "kW")],
      ["Battery", withUnit(site.battery_kwh, "kWh"), added(site.added_battery_kwh, "kWh")],
      ["Supply", site.on_grid ? "grid" : "diesel generator", site.connected > 0 && "the plan connects it to the grid"],
      ["Cluster", site.cluster > 0 ? String(site.cluster) : "none"],
      ["Latitude, longitude", `${lat.toFixed(5)}, ${lng.toFixed(5)}`],
      areaFact(site),
    ]),
    serviceSection(site, "Before and after the plan"),
    related("Upgrades", site.offers),
    related("Links", site.links),
  ];
}

function offerFacts(offer) {
  const { unit } = UPGRADES[offer.upgrade], module = DATA.modules[offer.upgrade];
  return unit ? [
    ["There today", withUnit(offer.upgrade === "pv" ? offer.site.pv_kwp : offer.site.battery_kwh, unit)],
    ["Room for", withUnit(offer.room, unit), module > 0 && `in modules of ${module} ${unit}`],
  ] : [];
}

const atSite = (offer) => related("At this site", [offer.site, ...offer.site.offers.filter((other) => other !== offer), ...offer.site.links]);

function upgradeCard(upgrade) {
  const size = sizeText(upgrade.upgrade, upgrade.amount);
  return [
    facts([size && ["Adds", size], ...offerFacts(upgrade),
      ["Share of the investment", money(upgrade.capex), Math.abs(upgrade.capex - upgrade.marginal_capex) >= 1 && "with its share of the visit"],
      areaFact(upgrade)]),
    worthSections(upgrade),
    serviceSection(upgrade.site, "The site, before and after the plan"),
    atSite(upgrade),
  ];
}

function whyNotBuilt(offer) {
  const { method } = DATA.summary;
  if (offer.decision === "reject") return "Rejected in the review.";
  if (!(offer.room > 0)) return "The inventory does not offer it.";
  if (!mostOf(offer)) return "The room is less than one module.";
  if (method !== "economic") return `The method ${method} chooses only cables.`;
  const capped = offer.decision === "cap" ? ` up to the cap of ${sizeText(offer.upgrade, offer.decided_amount) || offer.decided_amount}` : "";
  return `The search found no gain from it${capped}, beside the rest of the plan and within any budget. Mark it build to see what it would change.`;
}

function offerCard(offer) {
  return [el("p.reason", {}, whyNotBuilt(offer)), facts([...offerFacts(offer), areaFact(offer)]),
    serviceSection(offer.site, "The site, before and after the plan"), atSite(offer)];
}
