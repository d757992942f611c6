// What the review map and the overview share: tabs, search, base maps, links between pages, printing.

const ROADS_CREDIT = '© <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">OpenStreetMap</a> contributors';
const TILE_LAYERS = [
  {
    name: "OpenStreetMap", url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png", maxNativeZoom: 19,
    attribution: ROADS_CREDIT, needsReferrer: true,
  },
  {
    name: "OpenTopoMap", url: "https://{s}.tile.opentopomap.org/{z}/{x}/{y}.png", maxNativeZoom: 17,
    attribution: `${ROADS_CREDIT}, SRTM; style © OpenTopoMap (CC BY-SA)`,
  },
];
const MAX_ZOOM = 20;
const MOST_MATCHES = 8;

function showTab(id) {
  for (const tab of byId("tabs").children) tab.setAttribute("aria-selected", tab.id === `tab-${id}`);
  for (const page of byId("pages").children) page.classList.toggle("current", page.id === `page-${id}`);
  byId("pages").scrollTop = 0;
}

function setTabBadge(id, n) {
  byId(`tab-${id}`).querySelector(".count").textContent = n ? number(n) : "";
}

// Tabs are {id, title, body, badge, isAlert}. Given again, they replace the last, and the reader keeps their place.
function showTabs(tabs) {
  const shown = tabs.filter(Boolean), { scrollTop } = byId("pages"), focused = document.activeElement;
  const current = shown.find(({ id }) => byId(`page-${id}`)?.classList.contains("current")) ?? shown[0];
  setChildren(byId("tabs"), shown.map(({ id, title, isAlert }) =>
    el("button", { id: `tab-${id}`, role: "tab", "aria-controls": `page-${id}`, click: () => showTab(id) },
      title, el(isAlert ? "span.count.alert" : "span.count"))));
  // A tab that is given again as it was stays in the page, so that typing in it goes on.
  for (const tab of shown) tab.page ??= el("div.page", { id: `page-${tab.id}`, role: "tabpanel" }, tab.body);
  for (const page of [...byId("pages").children]) if (!shown.some((tab) => tab.page === page)) page.remove();
  shown.forEach(({ id, badge, page }, index) => {
    if (!page.isConnected) byId("pages").insertBefore(page, byId("pages").children[index] ?? null);
    setTabBadge(id, badge);
  });
  showTab(current.id);
  byId("pages").scrollTop = scrollTop;
  if (focused?.role === "tab") byId(focused.id)?.focus();
  showBanner();
}

function setTitle(title, ...details) {
  document.title = `${title} · geoshare`;
  byId("title").textContent = title;
  byId("subtitle").textContent = details.filter(Boolean).join(" · ");
}

// `sites()` resolves to [{id, name, address, note}]; `choose(site)` is called with one of them.
function startSearch(sites, choose) {
  const input = byId("search"), box = byId("matches");
  async function search() {
    const all = await sites(), wanted = folded(input.value.trim());
    box.hidden = !wanted;
    if (!wanted) return;
    if (!all) return setChildren(box, el("p.note", {}, "Search needs the maps folder beside this file."));
    const exact = [], starting = [], others = [];
    for (const site of all) {
      site.words ??= [site.id, site.name, site.address ?? ""].map(folded);
      if (!site.words.some((word) => word.includes(wanted))) continue;
      if (site.words.includes(wanted)) exact.push(site);
      else if (site.words.some((word) => word.startsWith(wanted))) starting.push(site);
      else others.push(site);
    }
    const found = [...exact, ...starting, ...others];
    setChildren(box,
      found.slice(0, MOST_MATCHES).map((site) => el("button", { click: () => { box.hidden = true; choose(site); } },
        el("span", {}, site.name || site.id), el("small", {}, [site.name && site.id, site.address, site.note].filter(Boolean).join(" · ")))),
      !found.length && el("p.note", {}, "No site has that name or id."),
      found.length > MOST_MATCHES && el("p.note", {}, `and ${number(found.length - MOST_MATCHES)} more; keep typing`));
  }
  input.addEventListener("input", search);
  input.addEventListener("focus", search);
  byId("finder").addEventListener("keydown", async (event) => {
    const stops = [input, ...box.querySelectorAll("button")];
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move) {
      event.preventDefault();
      stops[stops.indexOf(document.activeElement) + move]?.focus();
    } else if (event.key === "Escape") box.hidden = true;
    else if (event.key === "Enter" && event.target === input) {
      await search();
      if (!box.hidden) box.querySelector("button")?.click();
    }
  });
  document.addEventListener("pointerdown", (event) => { if (!byId("finder").contains(event.target)) box.hidden = true; });
}

// The address of another page of this plan, with what it should know on arrival.
function pageAddress(path, site = "") {
  const fields = Object.entries({ site, marks: review.handOver() }).filter(([, value]) => value);
  return fields.length ? `${path}#${new URLSearchParams(fields)}` : path;
}

function linkToPage(anchor, path) {
  const update = () => { anchor.href = pageAddress(path); };
  return filled(anchor, { href: path, click: update, auxclick: update, contextmenu: update }, []);
}

function arrival() {
  const fields = new URLSearchParams(location.hash.slice(1));
  if (fields.has("marks")) {
    review.takeOver(fields.get("marks"));
    if (review.isStored) location.replace("#");
  }
  return fields;
}

function baseMapChooser() {
  const message = byId("map-message");
  let layer = null;
  function choose(event) {
    const source = TILE_LAYERS[event.target.value];
    layer?.off("tileerror").remove();
    // A page on disk sends no referrer. The server's refusal is a picture, so no error would tell of it.
    const isRefused = source?.needsReferrer && location.protocol === "file:";
    message.hidden = !isRefused;
    if (isRefused) {
      message.textContent = `${source.name} refuses pages opened from disk. Choose another base map, or open this page from a web server.`;
      layer = null;
      return;
    }
    layer = source && L.tileLayer(source.url, { maxNativeZoom: source.maxNativeZoom, attribution: source.attribution, maxZoom: MAX_ZOOM, opacity: 0.6, referrerPolicy: "origin" })
      .on("tileerror", () => {
        message.textContent = `${source.name} sent no tiles. It needs a network, and may refuse a page opened from disk.`;
        message.hidden = false;
      }).addTo(map);
  }
  return el("label.choice.screen-only", {}, "Base map", el("select", { id: "base-map", change: choose },
    el("option", { value: "" }, "None (offline)"), TILE_LAYERS.map(({ name }, index) => el("option", { value: index }, name))));
}

// Padding that keeps a view clear of the legend, the card and the scale.
function clearOfCards(margin) {
  if (document.body.classList.contains("printing")) return { padding: [24, 24] };
  const stage = byId("stage").getBoundingClientRect();
  const covered = (node) => {
    const box = node.getBoundingClientRect();
    const isOver = box.left >= stage.left && box.top < stage.bottom && box.width < stage.width / 2;
    return isOver && node.open !== false ? box.width : 0;
  };
  return { paddingTopLeft: [covered(byId("legend")) + margin, margin], paddingBottomRight: [covered(byId("card")) + margin, Math.max(margin, 56)] };
}

// `home` is the bounds of everything shown, or null when there is nothing.
function startMap(home) {
  byId("stage").prepend(map.getContainer());
  L.Icon.Default.imagePath = "";
  L.Icon.Default.mergeOptions(JSON.parse(byId("geoshare-marker").textContent));
  map.setMaxZoom(MAX_ZOOM).invalidateSize({ pan: false });
  map.attributionControl.setPrefix('<a href="https://leafletjs.com" target="_blank" rel="noopener">Leaflet</a>');
  if (DATA.summary.roads === "osm") map.attributionControl.addAttribution(ROADS_CREDIT);
  L.control.scale({ imperial: false, position: "bottomright", maxWidth: 140 }).addTo(map);
  const zoom = L.control.zoom({ position: "topleft" }).addTo(map).getContainer();
  const whole = el("a", { id: "show-all", href: "#", role: "button", title: "Show everything", "aria-label": "Show everything",
    click: (event) => { event.preventDefault(); showAll(); } },
  svg("svg", { viewBox: "0 0 30 30" }, svg("path", { d: "M9 13V9h4M17 9h4v4M21 17v4h-4M13 21H9v-4" })));
  L.DomEvent.disableClickPropagation(whole);
  zoom.append(whole);
  byId("legend").open = innerWidth >= 1000 && innerHeight >= 600;

  function showAll() {
    if (home) map.fitBounds(home, { ...clearOfCards(32), maxZoom: 17, animate: false });
  }
  showAll();
  // A notebook or a background tab may lay the page out only later.
  let hasSize = map.getSize().x > 0 && map.getSize().y > 0;
  new ResizeObserver(([{ contentRect }]) => {
    map.invalidateSize();
    if (hasSize || !contentRect.width || !contentRect.height) return;
    hasSize = true;
    showAll();
  }).observe(map.getContainer());
  startPrinting(showAll);
}

// Leaflet does not hear of the paper's size, so give the map that size first. It prints the current view.
function startPrinting(showAll) {
  let before = null;
  let start = { centre: map.getCenter(), zoom: map.getZoom() };
  byId("print").addEventListener("click", () => print());
  byId("show-all").addEventListener("click", () => { start = { centre: map.getCenter(), zoom: map.getZoom() }; });
  addEventListener("beforeprint", () => {
    if (before) return;
    before = { centre: map.getCenter(), zoom: map.getZoom(), bounds: map.getBounds(), isOpen: byId("legend").open };
    const moved = map.project(start.centre).distanceTo(map.project(before.centre));
    byId("legend").open = true;
    document.body.classList.add("printing");
    map.invalidateSize();
    if (before.zoom === start.zoom && moved < 5) showAll();
    else map.fitBounds(before.bounds, { animate: false });
    map.fire("moveend");
  });
  addEventListener("afterprint", () => {
    if (!before) return;
    document.body.classList.remove("printing");
    byId("legend").open = before.isOpen;
    map.invalidateSize().setView(before.centre, before.zoom, { animate: false });
    before = null;
  });
}
