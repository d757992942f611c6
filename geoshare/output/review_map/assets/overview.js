// Starts the overview of a plan in areas.

const AREA_COLOURS = { none: "#c9ced3", loss: "#e69f00", gains: ["#a6cbe3", "#4a97c9", "#08467f"] };

const areas = DATA.summary.areas.map((area, index) => ({ ...area, name: String(area.area), path: `maps/${index + 1}.html` }));
unpackShapes(DATA.outlines, (row, points) => {
  areas[row].outline = Array.from({ length: points.length / 2 }, (_, i) => [points[2 * i + 1], points[2 * i]]);
});

function openArea(area, site) {
  location.href = pageAddress(area.path, site);
}

// Areas that gain fall into up to three classes of about equal size, cut at round figures.
function valueClasses() {
  const gains = areas.map((area) => area.npv).filter((npv) => npv > 0).sort((a, b) => a - b);
  const cuts = gains.length < 3 ? [] : [1, 2].map((third) => Number(gains[Math.floor((third * gains.length) / 3)].toPrecision(2)));
  const edges = [...new Set([0, ...cuts]), Infinity];
  const builds = (area) => area.capex > 0 || Boolean(area.npv);
  const classes = edges.slice(1).map((high, i) => ({
    colour: AREA_COLOURS.gains[edges.length === 2 ? 1 : i],
    label: high < Infinity ? `${amount(edges[i])} to ${amount(high)}` : `${amount(edges[i])} or more`,
    holds: (area) => builds(area) && area.npv >= edges[i] && area.npv < high,
  })).reverse();
  return [
    ...classes,
    { colour: AREA_COLOURS.loss, label: "a loss", holds: (area) => area.npv < 0 },
    { colour: AREA_COLOURS.none, label: "no new cables", holds: (area) => !builds(area) },
  ].filter(({ holds }) => areas.some(holds));
}

function drawAreas(classes) {
  const renderer = L.svg();
  const placed = areas.filter((area) => area.outline).sort((a, b) => b.sites - a.sites);
  const colourOf = (area) => classes.find(({ holds }) => holds(area))?.colour ?? AREA_COLOURS.none;
  const add = (area, shape) => shape.addTo(map).on("click", () => openArea(area)).bindTooltip(() => el("div", {}, area.name,
    el("small", {}, `${count(area.sites, "site")} · ${count(area.links, "cable")} · ${roughly(isSampled, money(area.npv))}`)),
  { sticky: true, direction: "top", className: "tip" });
  for (const area of placed) {
    add(area, L.polygon(area.outline, { renderer, className: "area", color: "#5b6672", weight: 0.7, fillColor: colourOf(area), fillOpacity: 0.7 }));
  }
  // A city's areas are too small to see or click at a country's scale, so each also gets a dot.
  const dots = placed.map((area) => [L.latLngBounds(area.outline), add(area, L.circleMarker(L.latLngBounds(area.outline).getCenter(),
    { renderer, radius: 4.5, color: "#1c2733", weight: 1, fillColor: colourOf(area), fillOpacity: 1 }))]);
  function showDots() {
    for (const [bounds, dot] of dots) {
      const size = map.project(bounds.getSouthEast()).subtract(map.project(bounds.getNorthWest()));
      if (Math.min(size.x, size.y) < 10) dot.addTo(map);
      else dot.remove();
    }
  }
  map.on("zoomend", showDots);
  showDots();
}

function areaTable() {
  const { currency } = DATA.summary;
  const column = (title, unit, name, cell, printOnly = false) =>
    ({ title, unit, descending: true, printOnly, value: (area) => area[name], cell: (area) => cell(area[name]) });
  const estimate = (value) => roughly(isSampled && value !== 0, amount(value));
  return new SortableTable("area-list", [
    { title: "Area", isText: true, value: (area) => area.name, cell: (area) => linkToPage(el("a.name", {}, area.name || "(no name)"), area.path) },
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
      rows.map(([id, name]) => ({ id, name, area: areas[index], note: `area ${areas[index].name}` }))));
    document.head.append(el("script", { src: "maps/sites.js", error: () => resolve(null) }));
  });
  return siteIndex;
}

const classes = valueClasses();
setTitle("Cable plan", DATA.inventory, `${count(DATA.summary.sites, "site")} in ${count(areas.length, "area")}`, DATA.summary.method);
startTabs([
  { id: "summary", title: "Summary", body: studySummary(el("p.note.screen-only", {},
    "Each area was planned on its own. Open one, on the map or in the ",
    el("button.link", { click: () => showTab("areas") }, "list of areas"), ", to see and review its cables.")) },
  { id: "areas", title: "Areas", badge: areas.length, body: section("Areas", areaTable().node) },
  reviewTab(() => null),
  notesTab(),
]);
setChildren(byId("legend-body"),
  el("div.group", {}, el("div.heading", {}, `Net present value, ${DATA.summary.currency}`),
    classes.map(({ colour, label }) => el("div.key", {}, el("i.swatch", { style: `background:${colour}` }), el("span", {}, label)))),
  el("div.group", {}, baseMapChooser()));
const corners = areas.flatMap((area) => area.outline ?? []);
startMap(corners.length ? L.latLngBounds(corners) : null);
drawAreas(classes);
startSearch(allSites, (site) => openArea(site.area, site.id));
arrival();
