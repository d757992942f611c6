// The parts of a site's card on how it is run: its controller's set-points, and the model beside reality.

const MODES = {
  continuous: "continuous: the generator runs whenever there is no grid.",
  follow: "follow: the generator carries the load once the battery is at its reserve.",
  cycle: "cycle: the generator starts at the battery’s reserve, and charges it to the stop level.",
};

// A line for each range of hours, to the whole percent that a controller takes.
const floatByHour = (text) => text.split("; ").map((range) => el("div", {}, range.replace(/([\d.]+)%/, (_, level) => wholePercent(level / 100))));

function setPointsSection(site) {
  const given = site.given_set_points.split(" ");
  function origin(name) {
    if (name === "reserve_fraction") return "given"; // no controller tunes it
    if (!given.includes(name)) return "tuned";
    return site.new_controller ? "given before, tuned after" : "given";
  }
  const rows = [
    ["generator_mode", "Generator mode", (mode) => mode],
    ["reserve_fraction", "Battery’s reserve", wholePercent],
    ["generator_stop_fraction", "Generator stops at", wholePercent],
    ["float_fraction", "Grid holds battery at", (level, when) => (site[`float_by_hour_${when}`] ? floatByHour(site[`float_by_hour_${when}`]) : wholePercent(level))],
  ].map(([name, label, format]) => [
    [label, el("small", {}, origin(name))],
    ...["before", "after"].map((when) => ((site[`${name}_${when}`] ?? "") === "" ? MISSING : format(site[`${name}_${when}`], when))),
  ]).filter(([, before, after]) => before !== MISSING || after !== MISSING);
  return rows.length > 0 && section("Its controller’s set-points", plainTable("set-points", [[""], ["Before"], ["After"]], rows),
    site.new_controller > 0 && el("p.note", {}, "The new controller frees the given set-points to be tuned."),
    site.generator_mode_after && el("p.note", {}, MODES[site.generator_mode_after]));
}

const siteRealUse = (site) => realUseSection("site-real-use", Object.keys(REAL_FIGURES)
  .map((name) => ({ figure: name, real: site[`real_${name}_per_year`], model: site[`${name}_before`] })).filter(({ real }) => real != null));
