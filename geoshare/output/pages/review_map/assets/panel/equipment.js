// What stands at a site before and after the plan, and what an offer would change of that.

const NONE = "none";

const bankText = (kwh, type) => (kwh > 0 ? `${withUnit(kwh, "kWh")} ${type}`.trim() : NONE);
const panelsText = (kwp) => (kwp > 0 ? withUnit(kwp, "kWp") : NONE);
const supplyText = (isOnGrid) => (isOnGrid ? "on the grid" : "off the grid");

// With no rating, a site off the grid has a generator that is large enough for anything.
function generatorToday(site) {
  if (site.generator_kw != null) return site.generator_kw > 0 ? withUnit(site.generator_kw, "kW") : NONE;
  if (!site.on_grid) return "diesel";
  return DATA.summary.knowledge === "controller" ? NONE : MISSING;
}

// For each kind of upgrade: its row's label, what is there `today`, and what is there `after` an amount is built.
const EQUIPMENT = {
  pv: { label: "Panels", today: (site) => panelsText(site.pv_kwp), after: (site, kwp) => panelsText(site.pv_kwp + kwp) },
  battery: {
    label: "Battery", today: (site) => bankText(site.battery_kwh, site.battery_type),
    after: (site, kwh) => bankText(site.battery_kwh - site.removed_battery_kwh + kwh, UPGRADES.battery.type || site.battery_type),
  },
  generator: { label: "Generator", today: generatorToday, after: (_, kw) => withUnit(kw, "kW") },
  connection: { label: "Supply", today: (site) => supplyText(site.on_grid), after: () => supplyText(true) },
  controller: { label: "Controller", today: () => MISSING, after: () => "new" },
};

function equipmentSection(site) {
  const added = {
    pv: site.added_pv_kwp, battery: site.added_battery_kwh, generator: site.new_generator_kw, connection: site.connected, controller: site.new_controller,
  };
  const rows = Object.entries(EQUIPMENT).map(([kind, { label, today, after }]) =>
    [label, today(site), added[kind] > 0 ? el("b", {}, after(site, added[kind])) : today(site)]);
  if (site.wind_kw > 0) rows.splice(1, 0, ["Wind", withUnit(site.wind_kw, "kW"), withUnit(site.wind_kw, "kW")]);
  return section("Its equipment", plainTable("equipment", [[""], ["Before"], ["After"]], rows.filter(([, , after]) => after !== MISSING)));
}

// Whether an offer takes out what is there, in place of adding to it.
function isReplacement({ upgrade, site }) {
  const { type } = UPGRADES.battery;
  if (upgrade === "battery") return Boolean(type) && type !== site.battery_type && site.battery_kwh > 0 && DATA.summary.knowledge === "controller";
  return upgrade === "generator" && generatorToday(site) !== NONE;
}

const sizesOf = (offer) => UPGRADES[offer.upgrade].sizes?.filter((size) => size <= offer.room + 1e-9);

function offerFacts(offer) {
  const { unit, module, type } = UPGRADES[offer.upgrade], sizes = sizesOf(offer);
  if (!unit) return [];
  const today = EQUIPMENT[offer.upgrade].today(offer.site);
  const isReplacing = isBuilt(offer) ? Boolean(offer.replaces) : isReplacement(offer);
  const replacing = [isBuilt(offer) ? "Replaces" : "Would replace", offer.replaces || today, "taken out, with no resale value"];
  return [
    isBuilt(offer) ? [isReplacing ? "Installs" : "Adds", [sizeText(offer.upgrade, offer.amount), type].filter(Boolean).join(" ")] : type && ["Type on offer", type],
    isReplacing ? replacing : ["There today", today],
    sizes ? sizes.length > 0 && ["Sizes that fit", `${sizes.join(", ")}\u00a0${unit}`]
      : ["Room for", withUnit(offer.room, unit), module > 0 && `in modules of ${module} ${unit}`],
  ];
}
