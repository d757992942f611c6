// Starts the overview of a plan in areas.

const AREA_COLOURS = { none: "#d5d8d6", loss: "#e69f00", gains: ["#a6cbe3", "#4a97c9", "#08467f"] };

const areas = DATA.summary.areas.map((area, index) => ({ ...area, name: areaTitle(String(area.area)), path: `maps/${index + 1}.html` }));
const pieces = [];
unpackShapes(DATA.outlines, (row, points) => {
  const ring = Array.from({ length: points.length / 2 }, (_, i) => [points[2 * i + 1], points[2 * i]]);
  const bounds = L.latLngBounds(ring);
  pieces.push({ area: areas[row], ring, bounds, size: (bounds.getEast() - bounds.getWest()) * (bounds.getNorth() - bounds.getSouth()) });
});
// Largest first, so that a town is drawn over the countryside around it.
pieces.sort((a, b) => b.size - a.size);

function openArea(area, site) {
  location.href = pageAddress(area.path, site);
}

// Areas that gain fall into up to three classes of about equal size, cut at round figures.
function valueClasses() {
  const gains = areas.map((area) => area.npv).filter((npv) => npv > 0).sort((a, b) => a - b);
  const cuts = gains.length < 3 ? [] : [1, 2].map((third) => Number(gains[Math.floor((third * gains.length) / 3)].toPrecision(2)));
  const edges = [...new Set([0, ...cuts]), Infinity];
  const builds = (area) => area.capex > 0 || Boolean(area.npv);
  function label(low, high) {
    if (high < Infinity) return `${amount(low)} to ${amount(high)}`;
    return low ? `${amount(low)} or more` : "a gain";
  }
  const classes = edges.slice(1).map((high, i) => ({
    colour: AREA_COLOURS.gains[edges.length === 2 ? 1 : i],
    label: label(edges[i], high),
    holds: (area) => builds(area) && area.npv >= edges[i] && area.npv < high,
  })).reverse();
  return [
    ...classes,
    { colour: AREA_COLOURS.loss, label: DATA.summary.targets ? "below zero, as targets may require" : "a loss", holds: (area) => area.npv < 0 },
    { colour: AREA_COLOURS.none, label: "nothing to build", holds: (area) => !builds(area) },
  ].filter(({ holds }) => areas.some(holds));
}

function drawAreas(classes) {
  const renderer = L.svg();
  const shapes = new Map(areas.map((area) => [area, []]));
  const signs = new Map();
  function add(area, shape) {
    const light = (isOn) => shapes.get(area).forEach((each) => each.getElement()?.classList.toggle("lit", isOn));
    shapes.get(area).push(shape);
    return shape.setStyle({ fillColor: classes.find(({ holds }) => holds(area))?.colour ?? AREA_COLOURS.none, fillOpacity: 1 })
      .on({ click: () => openArea(area), mouseover: () => light(true), mouseout: () => light(false) })
      .bindTooltip(() => el("div", {}, area.name,
        el("small", {}, `${count(area.sites, "site")} · ${count(area.links, "cable")} · ${roughly(isSampled, money(area.npv))}`)),
      { sticky: true, direction: "top", className: "tip" });
  }
  for (const { area, ring, bounds } of pieces) {
    const shape = add(area, L.polygon(ring, { renderer, color: "#fff", weight: 1, smoothFactor: 0.3 })).addTo(map);
    if (signs.has(area)) continue;
    signs.set(area, {
      bounds,
      dot: add(area, L.circleMarker(bounds.getCenter(), { renderer, radius: 4, color: "#1c2733", weight: 0.8 })),
      label: L.tooltip({ permanent: true, direction: "center", className: "area-name", opacity: 1 })
        .setLatLng(shape.getCenter()).setContent(el("span", {}, area.name)),
    });
  }
  // An area too small to click at this zoom gets a dot; one with room gets its name.
  function showSigns() {
    for (const { bounds, dot, label } of signs.values()) {
      const size = map.project(bounds.getSouthEast()).subtract(map.project(bounds.getNorthWest()));
      const toggle = (sign, isOn) => (isOn ? sign.addTo(map) : sign.remove());
      toggle(dot, Math.min(size.x, size.y) < 8);
      toggle(label, size.x > 100 && size.y > 50);
    }
  }
  map.on("zoomend", showSigns);
  showSigns();
}

function areaTable() {
  const { currency } = DATA.summary;
  const column = (title, unit, name, cell, printOnly = false) =>
    ({ title, unit, descending: true, printOnly, value: (area) => area[name], cell: (area) => cell(area[name]) });
  const estimate = (value) => roughly(isSampled && value !== 0, amount(value));
  return new SortableTable("area-list", [
    { title: "Area", isText: true, value: (area) => area.name, cell: (area) => linkToPage(el("a.name", {}, area.name), area.path) },
    column("Sites", undefined, "sites", number),
    column("Cables", undefined, "links", number),
    column("Cost", currency, "capex", amount),
    column("Saving", `${currency} a year`, "annual_saving", estimate, true),
    column("NPV", currency, "npv", estimate),
  ], areas, { open: (area) => openArea(area), sortBy: 5 });
}

// The list of sites is the heaviest thing here, so it is read only when someone searches.
let siteIndex = null;
function allSites() {
  siteIndex ??= new Promise((resolve) => {
    window.geoshareSites = (byArea) => resolve(byArea.flatMap((rows, index) =>
      rows.map(([id, name]) => ({ id, name, area: areas[index], note: areas[index].name }))));
    document.head.append(el("script", { src: "maps/sites.js", error: () => resolve(null) }));
  });
  return siteIndex;
}

const classes = valueClasses();
setTitle("Plan", DATA.inventory, `${count(DATA.summary.sites, "site")} in ${count(areas.length, "area")}`, DATA.summary.method);
showTabs([
  { id: "summary", title: "Summary", body: studySummary(el("p.note.screen-only", {},
    "Each area was planned on its own. Open one, on the map or in the ",
    el("button.link", { click: () => showTab("areas") }, "list of areas"), ", to see and review what it builds.")) },
  { id: "areas", title: "Areas", badge: areas.length, body: section("Areas", areaTable().node) },
  reviewTab(() => null),
  notesTab(),
]);
startReviewBar();
setChildren(byId("legend-body"),
  el("div.group", {}, el("div.heading", {}, `Net present value, ${DATA.summary.currency}`),
    classes.map(({ colour, label }) => el("div.key", {}, el("i.swatch", { style: `background:${colour}` }), el("span", {}, label)))),
  el("div.group", {}, baseMapChooser()));
const corners = pieces.flatMap(({ ring }) => ring);
startMap(corners.length ? L.latLngBounds(corners) : null);
drawAreas(classes);
startSearch(allSites, (site) => openArea(site.area, site.id));
arrival();
