// A cable's power over an average day: its main direction above the axis, the other below.

function dayChart(cable) {
  const hours = DATA.flow_hours;
  const total = (values) => values.reduce((sum, kw) => sum + kw, 0);
  const [main, other] = [
    { values: cable.forward_kw, from: cable.from_site, to: cable.to_site },
    { values: cable.backward_kw, from: cable.to_site, to: cable.from_site },
  ].sort((a, b) => total(b.values) - total(a.values));
  const up = Math.max(0, ...main.values), down = Math.max(0, ...other.values);
  if (!hours.length) return el("p.note", {}, "This plan holds no daily flows.");
  if (!up && !down) return el("p.note", {}, "Nothing flows on this cable.");
  const [left, right, top, bottom] = [34, 306, 16, 96];
  const x = (hour) => left + ((right - left) * hour) / 24;
  const y = (kw) => top + ((bottom - top) * (up - kw)) / (up + down);
  const slot = hours.length > 1 ? hours[1] - hours[0] : 1;
  const clock = (hour) => [Math.floor(hour), Math.round((hour % 1) * 60)].map((n) => String(n).padStart(2, "0")).join(":");
  const ways = [
    { ...main, name: "forward", sign: 1, peak: up },
    { ...other, name: "backward", sign: -1, peak: down },
  ].filter(({ peak }) => peak > 0);
  const columns = ({ name, values, sign }) => values.map((kw, i) => kw > 0 && svg("rect",
    { class: name, x: x(hours[i]), width: 0.88 * (x(Math.min(slot, 24 - hours[i])) - left), y: Math.min(y(0), y(sign * kw)), height: Math.abs(y(kw) - y(0)) },
    svg("title", {}, `${clock(hours[i])}  ${withUnit(kw, "kW")}`)));
  const level = (kw) => svg("text", { x: left - 4, y: y(kw) + 3, "text-anchor": "end" }, figure(Math.abs(kw)));
  return el("figure.day", { id: "day-chart" },
    svg("svg", { viewBox: "0 0 320 112", role: "img", "aria-label": "Power sent over an average day" },
      [0, 6, 12, 18, 24].map((hour) => [
        svg("line", { class: "grid", x1: x(hour), x2: x(hour), y1: top, y2: bottom }),
        svg("text", { x: x(hour), y: bottom + 13, "text-anchor": "middle" }, clock(hour))]),
      ways.map(columns),
      svg("line", { class: "axis", x1: left, x2: right, y1: y(0), y2: y(0) }),
      svg("text", { x: left - 4, y: 8, "text-anchor": "end" }, "kW"),
      [up, -down].filter((kw) => Math.abs(y(kw) - y(0)) > 10).map(level), level(0)),
    el("figcaption", {}, ways.map(({ name, from, to }) =>
      el("span", {}, el(`i.${name}`), el("bdi", {}, siteName(from)), " → ", el("bdi", {}, siteName(to))))));
}
