// The card that describes what is selected, and its body for a cable, a near miss or a trench.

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
function worthSections(item) {
  if (!hasPayback(item)) return null;
  const about = (text) => roughly(item.is_estimate, text), { step } = item;
  const worth = DATA.costs.saving_factor * item.marginal_saving, life = count(DATA.costs.lifetime_years, "year");
  return [
    section("What it adds to the rest of the plan", facts([
      ["Extra cost", money(item.marginal_capex)],
      ["Saving a year", about(money(item.marginal_saving))],
      ["Upkeep a year", money(item.marginal_upkeep)],
      ["Payback", about(years(item.payback_years)), "extra cost ÷ (saving − upkeep)"],
      [`Savings over ${life}`, about(money(worth)), "discounted"],
      [`Costs over ${life}`, money(Math.round(worth) - Math.round(item.marginal_npv)), "discounted"],
      ["Net present value", about(money(item.marginal_npv))],
    ]), item.is_estimate > 0 && el("p.note", {}, ESTIMATE_NOTE)),
    step && section(`As step ${step.step}, after the earlier steps`, facts([
      ["Cost", money(step.capex)],
      ["Net saving a year", roughly(true, money(step.annual_saving - step.annual_upkeep))],
      ["Payback", roughly(true, years(step.payback_years))],
    ])),
  ];
}

function cableCard(cable) {
  const sampled = (text) => roughly(isSampled, text);
  const neighbours = trenchMates(cable);
  return [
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
    worthSections(cable),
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
