// Everything on the map is drawn on one canvas, and found again by distance from the pointer.

const CANVAS_MARGIN = 0.25; // of the view, on each side, so that a short drag shows no blank
const REACH_PX = 7;
const MOST_LABELLED = 400;
const MOST_SIGNED = 90; // with more sites in view, upgrades are small tiles, and offers are left out
const MOST_KEPT_APART = 500; // sites on the canvas whose tiles look for room, which takes their square in time
const ROAD_STYLES = [
  { name: "path", colour: "#dfdfd8", width: 0.7, fromZoom: 12.5 },
  { name: "street", colour: "#d2d4d0", width: 1.2, fromZoom: 0 },
  { name: "main", colour: "#bbc0c2", width: 2.2, fromZoom: 0 },
];

class Scene {
  constructor() {
    this.canvas = el("canvas", { id: "scene" });
    this.pen = this.canvas.getContext("2d");
    this.underlays = []; // functions that draw over the roads and under the plan
    map.createPane("plan").style.zIndex = 390;
    // An overlay takes any element, and moves and scales it with the map until the next drawing.
    this.overlay = L.svgOverlay(this.canvas, map.getBounds(), { pane: "plan" }).addTo(map);
    map.on("moveend", () => this.draw());
  }

  drawSoon() {
    cancelAnimationFrame(this.waiting);
    this.waiting = requestAnimationFrame(() => this.draw());
  }

  frame() {
    const isPrinting = document.body.classList.contains("printing");
    const margin = map.getSize().multiplyBy(isPrinting ? 0 : CANVAS_MARGIN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const corner = map.getPixelBounds().min.subtract(margin);
    const ratio = isPrinting ? 2 : Math.min(devicePixelRatio, 2);
    this.zoom = map.getZoom();
    this.scale = WORLD_PX * 2 ** this.zoom;
    Object.assign(this, { corner, size, margin });
    // Symbols grow from a country's scale to a street's.
    this.growth = Math.max(sites.length > 300 ? 0.45 : 0.75, Math.min(1.25, 1 + (this.zoom - 14) * 0.13));
    this.cablePx = Math.max(2, 3.2 * this.growth);
    this.lanePx = this.zoom >= 12 ? this.cablePx + 1.5 : 0;
    // Chromium prints a canvas that was only cleared as white, over any base map; one that was resized stays clear.
    if (isPrinting) this.canvas.width = 1;
    this.canvas.width = size.x * ratio;
    this.canvas.height = size.y * ratio;
    this.pen.scale(ratio, ratio);
    this.pen.lineJoin = this.pen.lineCap = "round";
    this.overlay.setBounds(L.latLngBounds(map.unproject(corner), map.unproject(corner.add(size))));
  }

  // A test for parts whose box meets a rectangle of canvas pixels.
  meets(left, top, right, bottom) {
    const { scale, corner } = this;
    const [x0, y0, x1, y1] = [left + corner.x, top + corner.y, right + corner.x, bottom + corner.y].map((px) => px / scale);
    return ({ box }) => box[2] >= x0 && box[0] <= x1 && box[3] >= y0 && box[1] <= y1;
  }

  x({ line, shift }, i) {
    return line[i] * this.scale - this.corner.x + (shift ? shift[i] * this.lanePx : 0);
  }

  y({ line, shift }, i) {
    return line[i + 1] * this.scale - this.corner.y + (shift ? shift[i + 1] * this.lanePx : 0);
  }

  pixels(part) {
    return Array.from({ length: part.line.length / 2 }, (_, i) => L.point(this.x(part, 2 * i), this.y(part, 2 * i)));
  }

  stroke(parts, colour, width, dashes = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    // One huge path is much slower to fill than many small ones.
    for (let first = 0; first < parts.length; first += 200) {
      pen.beginPath();
      for (const part of parts.slice(first, first + 200)) {
        pen.moveTo(this.x(part, 0), this.y(part, 0));
        for (let i = 2; i < part.line.length; i += 2) pen.lineTo(this.x(part, i), this.y(part, i));
      }
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  draw() {
    this.frame();
    const inView = this.meets(-20, -20, this.size.x + 20, this.size.y + 20);
    const visible = (things) => things.filter((thing) => (view.shown[thing.layer] || thing === view.selected) && thing.parts.some(inView));
    this.visible = { sites: visible(sites), cables: visible(cables), candidates: visible(candidates), trenches: visible(trenches) };
    this.placeTiles(visible(offers));
    const marked = new Map(review.marks().filter((mark) => !isBlank(mark))
      .map((mark) => [bySubject.get(keyOf(mark)), mark.decision]));
    for (const { name, colour, width, fromZoom } of ROAD_STYLES) {
      if (view.shown.road && (this.zoom >= fromZoom || roads[name].length < 2000)) {
        this.stroke(roads[name].filter(inView), colour, width * this.growth ** 2 * 1.2);
      }
    }
    this.drawTrenches();
    for (const draw of this.underlays) draw(this);
    this.drawLines(marked);
    this.drawSites();
    this.drawTiles(marked);
    const signed = this.zoom < 11 && marked.size > 50 ? []
      : [...this.visible.candidates, ...this.visible.cables].filter((link) => marked.has(link));
    for (const link of signed) {
      link.post ??= signPost(link);
      drawMark(this.pen, marked.get(link), this.x(link.post, 0), this.y(link.post, 0));
    }
    if (view.shown.label) this.drawLabels(signed.map((link) => link.post));
  }

  placeTiles(shown) {
    const { margin, size } = this, onScreen = this.meets(margin.x, margin.y, size.x - margin.x, size.y - margin.y);
    const isCrowded = this.visible.sites.filter((site) => onScreen(site.parts[0])).length > MOST_SIGNED;
    const isShown = new Set(shown), chosenSite = view.selected?.site ?? view.selected;
    const spots = [...new Set([...this.visible.sites, ...shown.map((offer) => offer.site)])].map((site) => {
      const wanted = site.offers.filter((offer) => isShown.has(offer)), [part] = site.parts;
      return { x: this.x(part, 0), y: this.y(part, 0), reach: this.reach(site), wanted, needed: site === chosenSite ? wanted : wanted.filter(isBuilt) };
    });
    this.tilePx = isCrowded ? 6 : Math.max(12, 13 * this.growth);
    this.tiles = tilePlaces(spots, this.tilePx + 1, isCrowded || spots.length > MOST_KEPT_APART);
  }

  drawTiles(marked) {
    const { pen, tilePx } = this, chosen = this.tiles.get(view.selected);
    pen.fillStyle = COLOURS.selected;
    if (chosen) pen.fillRect(chosen.x - tilePx / 2 - 4, chosen.y - tilePx / 2 - 4, tilePx + 8, tilePx + 8);
    for (const [offer, { x, y }] of this.tiles) drawUpgrade(pen, offer, x, y, tilePx);
    // On the corner, since another tile may stand under this one.
    for (const [offer, { x, y }] of this.tiles) if (marked.has(offer)) drawMark(pen, marked.get(offer), x + tilePx / 2, y + tilePx / 2, 5);
  }

  drawTrenches() {
    const { cablePx, visible } = this;
    for (const trench of visible.trenches) {
      const width = cablePx + this.lanePx * (Math.min(trench.cables, MOST_LANES) - 1) + 7 * this.growth;
      this.stroke(trench.parts, trench.kind === "duct" ? COLOURS.duct : COLOURS.trench, width);
    }
  }

  drawLines(marked) {
    const { pen, cablePx, visible } = this;
    if (view.selected && view.selected.site_id == null) this.stroke(view.selected.parts, COLOURS.selected, cablePx + 11);
    const dash = (link) => {
      const width = cablePx * (cables.length && link !== view.selected ? 0.45 : 0.7);
      // Without a backing, the dashes of links on one road would merge into a solid line.
      this.stroke(link.parts, link === view.selected ? COLOURS.selected : ROAD_STYLES[0].colour, width + 0.6);
      this.stroke(link.parts, marked.get(link) === "reject" ? COLOURS.reject : COLOURS.candidate, width, [4, 5]);
    };
    visible.candidates.forEach(dash);
    const beside = view.selected?.trenches ? trenchMates(view.selected) : new Set();
    for (const cable of visible.cables) {
      pen.globalAlpha = marked.get(cable) === "reject" || cable.isElsewhere || beside.has(cable) ? 0.4 : 1;
      // A cable too short to show between its sites becomes a halo around them.
      const isTiny = cable.parts.every(({ box }) => Math.hypot(box[2] - box[0], box[3] - box[1]) * this.scale < 14 * this.growth);
      this.stroke(cable.parts, cableColour(cable), isTiny ? 12 * this.growth + 6 : cablePx);
      if (isExisting(cable) && !isTiny) this.stroke(cable.parts, "#fff", cablePx * 0.3);
    }
    pen.globalAlpha = 1;
    if (view.selected?.layer === "candidate") dash(view.selected);
  }

  radius(site) {
    return (site.cluster > 0 || !cables.length ? 6 : 4.5) * this.growth;
  }

  // How far a site's symbol extends, with the ring of a missed target.
  reach(site) {
    return 1.35 * this.radius(site) + (view.shown.missed && missesTarget(site) ? 4 : 0);
  }

  drawSites() {
    const { pen } = this;
    const chosen = view.selected?.layer === "site" ? [view.selected] : view.selected?.ends ?? [];
    const at = (site) => [this.x(site.parts[0], 0), this.y(site.parts[0], 0)];
    for (const site of chosen) {
      pen.beginPath();
      pen.arc(...at(site), this.radius(site) + 6, 0, 2 * Math.PI);
      pen.fillStyle = COLOURS.selected;
      pen.fill();
    }
    for (const site of [...this.visible.sites, ...chosen]) {
      pen.globalAlpha = site.isElsewhere ? 0.45 : 1;
      drawSite(pen, site, ...at(site), this.radius(site));
    }
    pen.globalAlpha = 1;
    // Last, so that no neighbour hides one.
    for (const site of view.shown.missed ? this.visible.sites.filter(missesTarget) : []) drawMissedTarget(pen, ...at(site), this.reach(site) - 1);
  }

  // Names where there is room, sites that the plan changes or fails first.
  drawLabels(posts) {
    const { pen, margin, size } = this;
    const onScreen = this.meets(margin.x, margin.y, size.x - margin.x, size.y - margin.y);
    const near = this.visible.sites.filter((site) => onScreen(site.parts[0]));
    if (near.length > MOST_LABELLED) return;
    const chosen = view.selected?.ends ?? [view.selected];
    const standsOut = (site) => site.cluster > 0 || (near.length <= MOST_SIGNED && (site.offers.some(isBuilt) || missesTarget(site)));
    const rank = (site) => 4 * chosen.includes(site) + 2 * standsOut(site) + (site.links.length > 0);
    const spots = near.filter((site) => rank(site) >= 2 || near.length <= 60).sort((a, b) => rank(b) - rank(a));
    const taken = [...near.map((site) => site.parts[0]), ...posts].map((part) => [this.x(part, 0) - 6, this.y(part, 0) - 6, 12, 12]);
    for (const { x, y } of this.tiles.values()) taken.push([x - this.tilePx / 2, y - this.tilePx / 2, this.tilePx, this.tilePx]);
    const stage = byId("stage").getBoundingClientRect(), legend = byId("legend").getBoundingClientRect();
    if (margin.x) taken.push([legend.x - stage.x + margin.x, legend.y - stage.y + margin.y, legend.width, legend.height]);
    const isFree = ([x, y, w, h]) => x > margin.x && x + w < size.x - margin.x
      && !taken.some((box) => overlaps([x, y, w, h], box));
    const isOffCables = ([x, y, w, h]) => !this.visible.cables.flatMap((cable) => cable.parts).filter(this.meets(x, y, x + w, y + h))
      .map((part) => this.pixels(part))
      .some((points) => [0.1, 0.3, 0.5, 0.7, 0.9].some((share) => distanceToLine(L.point(x + share * w, y + h / 2), points) < 8));
    // Many long names would bury the cables.
    const letterCount = (name) => spots.reduce((sum, site) => sum + name(site.site_id).length, 0);
    const prefersIds = letterCount(siteName) > Math.max(350, 2 * letterCount(String));
    Object.assign(pen, { font: `11px ${getComputedStyle(byId("app")).fontFamily}`, textAlign: "left", textBaseline: "middle", strokeStyle: COLOURS.paper, lineWidth: 3 });
    for (const site of spots) {
      const letters = [...(prefersIds ? site.site_id : siteName(site.site_id))];
      const text = (letters.length > 28 ? [...letters.slice(0, 18), "…", ...letters.slice(-8)] : letters).join("");
      const x = this.x(site.parts[0], 0), y = this.y(site.parts[0], 0);
      const width = pen.measureText(text).width, gap = this.reach(site) + 3;
      const places = [[x + gap, y - 7], [x - gap - width, y - 7], [x - width / 2, y - gap - 13], [x - width / 2, y + gap]]
        .map((corner) => [...corner, width, 14]).filter(isFree);
      const box = places.find(isOffCables) ?? places[0];
      if (!box) continue;
      taken.push([box[0] - 3, box[1], width + 6, 14]);
      pen.fillStyle = rank(site) >= 2 ? COLOURS.outline : COLOURS.candidate;
      pen.strokeText(text, box[0], box[1] + 7);
      pen.fillText(text, box[0], box[1] + 7);
    }
  }

  // What lies under a position, nearest first: upgrades if any, else sites, else links, else trenches.
  find(latLng) {
    const point = map.project(latLng, this.zoom).subtract(this.corner);
    const isNear = this.meets(point.x - 25, point.y - 25, point.x + 25, point.y + 25);
    const away = (part) => distanceToLine(point, this.pixels(part));
    const within = (things) => things.filter((thing) => thing.parts.some(isNear))
      .map((thing) => [Math.min(...thing.parts.map(away)), thing])
      .filter(([px]) => px <= REACH_PX).sort(([a], [b]) => a - b).map(([, thing]) => thing);
    const { visible } = this;
    const tiles = [...this.tiles].filter(([, { x, y }]) => Math.max(Math.abs(x - point.x), Math.abs(y - point.y)) <= this.tilePx / 2);
    return [tiles.map(([offer]) => offer), ...[visible.sites, [...visible.cables, ...visible.candidates], visible.trenches].map(within)]
      .find((found) => found.length) ?? [];
  }
}
