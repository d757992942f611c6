// The card that describes the selected cable, near miss, site or trench.

const DECISION_HINTS = {
  build: "Build it, whether or not it pays",
  reject: "Never build it",
  existing: "It is there already, and costs nothing",
};

function thingButton(thing, click) {
  return el("button.thing", { click }, el("span", {}, titleOf(thing)), el("small", {}, kindOf(thing)));
}

const related = (title, things) => things.length > 0
  && section(title, el("div.things", {}, things.map((thing) => thingButton(thing, () => select(thing, { reveal: true })))));

// Returns the form, and a function that brings it up to date without disturbing the typing in it.
function decisionForm(link) {
  const set = (change) => review.set(link.from_site, link.to_site, change);
  const buttons = DECISIONS.map((decision) => el(`button.${decision}`,
    { title: DECISION_HINTS[decision], click: () => set({ decision: markOf(link).decision === decision ? "" : decision }) },
    capitalised(decision)));
  const comment = el("textarea", { id: "comment", rows: 2, maxlength: 2000, placeholder: "Comment", "aria-label": "Comment",
    input: () => set({ comment: comment.value.trim() }) });
  const state = el("small", { id: "decision-state" });
  function update() {
    const mark = markOf(link);
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", mark.decision === DECISIONS[i]));
    if (comment.value.trim() !== mark.comment) comment.value = mark.comment;
    if (review.isPending(mark)) state.textContent = "Not planned yet: download review.csv and plan again.";
    else state.textContent = isBlank(mark) ? "" : "From the review that this plan was made with.";
  }
  return { node: el("div.decide", {}, el("div.segments", { role: "group", "aria-label": "Decision" }, buttons), comment, state), update };
}

function routeFact(link) {
  if (link.length_m == null) return ["Route", "none found", `${distance(link.straight_m)} in a straight line`];
  const detour = link.straight_m > 0 ? `, so ${number(link.length_m / link.straight_m, 2)} × as long` : "";
  return ["Length", distance(link.length_m), `straight line ${distance(link.straight_m)}${detour}`];
}

const areaFact = (thing) => thing.area && (thing.isElsewhere || !DATA.area) && ["Planned in", areaTitle(thing.area)];

function cableCard(cable) {
  const about = (text) => roughly(cable.is_estimate, text);
  const sampled = (text) => roughly(isSampled, text);
  const neighbours = trenchMates(cable);
  return [
    facts([
      routeFact(cable),
      ["Conductor", cable.conductor],
      [`Sent in ${seriesLength()}`, sampled(energy(cable.sent_kwh))],
      ["Lost", sampled(energy(cable.loss_kwh)) + (cable.sent_kwh > 0 ? ` (${percent(cable.loss_kwh / cable.sent_kwh)})` : "")],
      ["Peak", `${withUnit(cable.peak_kw, "kW")}, ${percent(cable.drop_fraction)} voltage drop`],
      !isExisting(cable) && ["Cost", money(cable.capex), neighbours.size > 0 && "with its share of the trench"],
      hasPayback(cable) && ["Payback", about(years(cable.payback_years)),
        Math.abs(cable.marginal_capex - cable.capex) >= 1 && `of the ${money(cable.marginal_capex)} that it alone adds`],
      areaFact(cable),
    ]),
    section("Flow over an average day", dayChart(cable)),
    hasPayback(cable) && section("What it adds to the plan", facts([
      ["Saving a year", about(money(cable.marginal_saving))],
      ["Extra investment", money(cable.marginal_capex)],
      ["Net present value", about(money(cable.marginal_npv))],
    ]), cable.is_estimate > 0 && el("p.note", {}, ESTIMATE_NOTE)),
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
      ["Extra investment", money(link.capex)],
      ["Net present value", about(money(link.npv))],
      isCosted && ["Breaks even with digging at",
        link.break_even_trench_per_m == null ? "no price" : about(perMetre(link.break_even_trench_per_m)),
        `the study has ${perMetre(DATA.costs.trench_per_m)}`],
    ]), link.is_estimate > 0 && el("p.note", {}, ESTIMATE_NOTE)),
    related("Sites", link.ends),
  ];
}

function siteCard(site) {
  const { lat, lng } = toLatLng(...site.parts[0].line).wrap();
  return [
    !site.reachable && el("p.reason", {}, "No road is within reach, so no cable can be routed to this site."),
    facts([
      [site.net_kw < 0 ? "Mean deficit" : "Mean surplus", withUnit(site.net_kw == null ? null : Math.abs(site.net_kw), "kW")],
      ["Mean load", withUnit(site.load_kw, "kW")],
      ["Solar panels", withUnit(site.pv_kwp, "kWp")],
      site.wind_kw > 0 && ["Wind", withUnit(site.wind_kw, "kW")],
      ["Battery", withUnit(site.battery_kwh, "kWh")],
      ["Supply", site.on_grid ? "grid" : "diesel generator"],
      ["Cluster", site.cluster > 0 ? String(site.cluster) : "none"],
      ["Latitude, longitude", `${lat.toFixed(5)}, ${lng.toFixed(5)}`],
      areaFact(site),
    ]),
    related("Links", site.links),
  ];
}

function trenchCard(trench) {
  return [facts([["Length", distance(trench.length_m)], ["Cost", money(trench.cost)], areaFact(trench)]), related("Cables in it", trench.links)];
}

function cardHeading(thing) {
  const details = thing.layer !== "cable" ? [] : [
    `cluster ${thing.cluster}`, thing.build_order > 0 && `build order ${thing.build_order}`, thing.status === "forced" && "forced",
  ];
  return el("header", {},
    el("small", {}, [kindOf(thing), ...details].filter(Boolean).join(" · ")),
    el("h2", { id: "card-title" }, titleOf(thing)),
    el("button.close", { "aria-label": "Close", click: () => select(null) }, "×"));
}

let updateCard = () => {};

function showCard(thing) {
  const card = byId("card");
  const form = thing?.ends && decisionForm(thing);
  updateCard = form?.update ?? (() => {});
  card.hidden = !thing;
  if (!thing) return setChildren(card);
  const body = { cable: cableCard, candidate: candidateCard, site: siteCard, trench: trenchCard }[thing.layer](thing);
  setChildren(card, cardHeading(thing), el("div.body", {}, body), form?.node);
  updateCard();
}
