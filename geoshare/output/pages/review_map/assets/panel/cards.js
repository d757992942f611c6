// The card that describes what is selected: a cable, a near miss, a trench, a site or an upgrade.

function thingButton(thing, click) {
  return el("button.thing", { click }, el("span", {}, titleOf(thing)), el("small", {}, kindOf(thing)));
}

const related = (title, things) => things.length > 0
  && section(title, el("div.things", {}, things.map((thing) => thingButton(thing, () => select(thing, { reveal: true })))));

function routeFact(link) {
  if (link.length_m == null) return ["Route", "none found", `${distance(link.straight_m)} in a straight line`];
  const detour = link.straight_m > 0 ? `, so ${number(link.length_m / link.straight_m, 2)} × as long` : "";
  return ["Length", distance(link.length_m), `straight line ${distance(link.straight_m)}${detour}`];
}

const areaFact = (thing) => thing.area && (thing.isElsewhere || !DATA.area) && ["Planned in", areaTitle(thing.area)];

// Each figure follows from those above it, so that a calculator gets the same.
function marginalSections(item) {
  if (!hasPayback(item)) return null;
  const about = (text) => roughly(item.is_estimate, text), { step } = item;
  const savings = DATA.costs.saving_factor * item.marginal_saving, life = count(DATA.costs.lifetime_years, "year");
  return [
    section("What it adds to the rest of the plan", facts([
      ["Extra cost", money(item.marginal_capex)],
      ["Saving a year", about(money(item.marginal_saving))],
      ["Upkeep a year", money(item.marginal_upkeep)],
      ["Payback", about(years(item.payback_years)), "extra cost ÷ (saving − upkeep)"],
      [`Savings over ${life}`, about(money(savings)), "discounted"],
      [`Costs over ${life}`, money(Math.round(savings) - Math.round(item.marginal_npv)), "discounted"],
      ["Net present value", about(money(item.marginal_npv))],
    ]), item.is_estimate > 0 && el("p.note", {}, ESTIMATE_NOTE)),
    step && section(`As step ${step.step}, after the earlier steps`, facts([
      ["Cost", money(step.capex)],
      ["Net saving a year", roughly(stepsAreEstimates(), money(step.annual_saving - step.annual_upkeep))],
      ["Payback", roughly(stepsAreEstimates(), years(step.payback_years))],
    ])),
  ];
}

function cableCard(cable) {
  const sampled = (text) => roughly(isSampled, text);
  const neighbours = trenchMates(cable);
  return [
    neededNote(cable),
    facts([
      routeFact(cable),
      cable.streets && ["Along", cable.streets],
      ["Conductor", cable.conductor],
      [`Sent in ${seriesLength()}`, sampled(energy(cable.sent_kwh))],
      ["Lost", sampled(energy(cable.loss_kwh)) + (cable.sent_kwh > 0 ? ` (${percent(cable.loss_kwh / cable.sent_kwh)})` : "")],
      ["Peak", `${withUnit(cable.peak_kw, "kW")}, ${percent(cable.drop_fraction)} voltage drop`],
      !isExisting(cable) && ["Share of the investment", money(cable.capex), neighbours.size > 0 && "with its share of the trench"],
      areaFact(cable),
    ]),
    marginalSections(cable),
    section("Flow over an average day", dayChart(cable)),
    related("Shares a trench with", [...neighbours]),
    related("Sites", cable.ends),
  ];
}

function candidateCard(link) {
  const about = (text) => roughly(link.is_estimate, text);
  const perMetre = (price) => withUnit(price, `${DATA.summary.currency}/m`);
  const isCosted = link.npv != null;
  return [
    link.reason && el("p.reason", {}, capitalised(link.reason)),
    facts([routeFact(link), link.conductor && ["Conductor", link.conductor], areaFact(link)]),
    (isCosted || link.capex != null) && section("If it were added", facts([
      ["Saving a year", about(money(link.annual_saving))],
      ["Extra cost", money(link.capex)],
      ["Net present value", about(money(link.npv))],
      isCosted && ["Breaks even with digging at",
        link.break_even_trench_per_m == null ? "no price" : about(perMetre(link.break_even_trench_per_m)),
        `the study has ${perMetre(DATA.costs.trench_per_m)}`],
    ]), link.is_estimate > 0 && el("p.note", {}, ESTIMATE_NOTE)),
    related("Sites", link.ends),
  ];
}

function trenchCard(trench) {
  return [facts([["Length", distance(trench.length_m)], ["Cost", money(trench.cost)], areaFact(trench)]), related("Cables in it", trench.links)];
}

const SERVICE = ["bill", "litres", "run_hours", "starts", "unserved_kwh", "uptime", "backup_median_h", "backup_worst_h",
  "battery_backup_h", "battery_cycles", "battery_life_years", "generator_loading"];
const hasService = (site) => site.bill_before != null;

function serviceSection(site, title) {
  const figures = (when) => Object.fromEntries(SERVICE.map((name) => [name, site[`${name}_${when}`]]));
  return hasService(site) && section(title, serviceTable("site-service", figures("before"), figures("after")),
    site.backup_short_kwh > 0 && el("p.reason", {}, `Its battery is ${withUnit(site.backup_short_kwh, "kWh")} short of the backup that it must have.`));
}

function siteCard(site) {
  const { lat, lng } = toLatLng(...site.parts[0].line).wrap();
  return [
    !site.reachable && el("p.reason", {}, "No road is within reach, so no cable can be routed to this site."),
    facts([
      site.address && ["Address", site.address],
      [site.net_kw < 0 ? "Mean deficit" : "Mean surplus", withUnit(site.net_kw == null ? null : Math.abs(site.net_kw), "kW")],
      ["Mean load", withUnit(site.load_kw, "kW")],
      ["Cluster", site.cluster > 0 ? String(site.cluster) : "none"],
      ["Latitude, longitude", `${lat.toFixed(5)}, ${lng.toFixed(5)}`],
      areaFact(site),
    ]),
    targetSection(site),
    equipmentSection(site),
    serviceSection(site, "Before and after the plan"),
    setPointsSection(site),
    siteRealUse(site),
    related("Upgrades", site.offers),
    related("Links", site.links),
  ];
}

const atSite = (offer) => related("At this site", [offer.site, ...offer.site.offers.filter((other) => other !== offer), ...offer.site.links]);

function upgradeCard(upgrade) {
  return [
    neededNote(upgrade),
    facts([...offerFacts(upgrade),
      ["Share of the investment", money(upgrade.capex), Math.abs(upgrade.capex - upgrade.marginal_capex) >= 1 && "with its share of the visit"],
      areaFact(upgrade)]),
    upgrade.upgrade === "controller" && setPointsSection(upgrade.site),
    marginalSections(upgrade),
    serviceSection(upgrade.site, "The site, before and after the plan"),
    atSite(upgrade),
  ];
}

function whyNotBuilt(offer) {
  const { method } = DATA.summary;
  if (offer.decision === "reject") return "Rejected in the review.";
  if (!(offer.room > 0)) return "It is not on offer at this site.";
  if (!mostOf(offer)) return "The room is less than one module.";
  if (method !== "economic") return `The method ${method} chooses only cables.`;
  const capped = offer.decision === "cap" ? ` up to the cap of ${sizeText(offer.upgrade, offer.decided_amount) || offer.decided_amount}` : "";
  if (sites.some((site) => site.target_missed_for === "budget")) {
    return "The budget goes first to meeting as many uptime targets as it can. Mark it build to see what it would change.";
  }
  return `The search found no gain from it${capped}, beside the rest of the plan and within any budget. Mark it build to see what it would change.`;
}

function offerCard(offer) {
  return [el("p.reason", {}, whyNotBuilt(offer)), facts([...offerFacts(offer), areaFact(offer)]),
    offer.upgrade === "controller" && setPointsSection(offer.site),
    serviceSection(offer.site, "The site, before and after the plan"), atSite(offer)];
}

function cardHeading(thing) {
  const details = [
    thing.layer === "cable" && `cluster ${thing.cluster}`, thing.build_order > 0 && `build order ${thing.build_order}`, thing.status === "forced" && "forced",
  ];
  return el("header", {},
    el("small", {}, [kindOf(thing), ...details].filter(Boolean).join(" · ")),
    el("h2", { id: "card-title" }, titleOf(thing)),
    el("button.close", { "aria-label": "Close", click: () => select(null) }, "×"));
}

let updateCard = () => {};

function showCard(thing) {
  const card = byId("card");
  const form = thing?.subject && decisionForm(thing);
  updateCard = form?.update ?? (() => {});
  card.hidden = !thing;
  if (!thing) return setChildren(card);
  const body = { cable: cableCard, candidate: candidateCard, upgrade: upgradeCard, offer: offerCard, site: siteCard, trench: trenchCard }[thing.layer](thing);
  setChildren(card, cardHeading(thing), el("div.body", {}, body), form?.node);
  updateCard();
}
