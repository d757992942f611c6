// The plan as objects. Each has `kind`, its columns, and `parts`: lines in Web Mercator, the world being 1 wide.

function projected(points) {
  const line = new Float64Array(points.length);
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = 0; i < points.length; i += 2) {
    const lat = (Math.max(-85, Math.min(85, points[i + 1])) * Math.PI) / 180;
    const x = (line[i] = points[i] / 360 + 0.5);
    const y = (line[i + 1] = 0.5 - Math.atanh(Math.sin(lat)) / (2 * Math.PI));
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return { line, box };
}

const WORLD_PX = 256;
const toLatLng = (x, y) => map.unproject([x * WORLD_PX, y * WORLD_PX], 0);

function boundsOf(things) {
  const bounds = L.latLngBounds([]);
  for (const { parts } of things) {
    for (const { box } of parts) bounds.extend(toLatLng(box[0], box[1])).extend(toLatLng(box[2], box[3]));
  }
  return bounds.isValid() ? bounds : null;
}

function unpackLayer(kind, { columns, shapes }) {
  const names = Object.keys(columns);
  const rows = columns[names[0]].map((_, index) => {
    const row = { layer: kind, parts: [] };
    for (const name of names) row[name] = columns[name][index];
    row.isElsewhere = Boolean(DATA.area) && row.area !== String(DATA.area.area);
    return row;
  });
  unpackShapes(shapes, (row, points) => rows[row].parts.push(projected(points)));
  return rows;
}

// Cables in one trench are drawn side by side. `part.shift` holds each point's sideways step, in lanes.
function assignLanes(allCables) {
  const MOST_LANES = 6;
  const segments = new Map();
  const parts = allCables.flatMap((cable) => cable.parts);
  for (const part of parts) {
    const { line } = part;
    part.uses = [];
    for (let i = 0; i + 3 < line.length; i += 2) {
      const dx = line[i + 2] - line[i], dy = line[i + 3] - line[i + 1], length = Math.hypot(dx, dy);
      if (!length) continue;
      const key = [`${line[i]},${line[i + 1]}`, `${line[i + 2]},${line[i + 3]}`].sort().join();
      // The first cable fixes which side is left, whichever way the others run.
      if (!segments.has(key)) segments.set(key, { normal: [-dy / length, dx / length], lanes: 0 });
      const segment = segments.get(key);
      part.uses.push({ at: i, segment, lane: segment.lanes++ });
    }
  }
  for (const part of parts) {
    if (part.uses.some(({ segment }) => segment.lanes > 1)) {
      const shift = new Float32Array(part.line.length), meeting = new Uint8Array(part.line.length);
      for (const { at, segment: { normal, lanes }, lane } of part.uses) {
        const side = (lane - (lanes - 1) / 2) * Math.min(1, MOST_LANES / lanes);
        for (let k = 0; k < 4; k++) {
          shift[at + k] += side * normal[k % 2];
          meeting[at + k] += 1;
        }
      }
      part.shift = shift.map((total, i) => total / (meeting[i] || 1));
    }
    delete part.uses;
  }
}

const sites = unpackLayer("site", DATA.sites);
const cables = unpackLayer("cable", DATA.cables);
const trenches = unpackLayer("trench", DATA.trenches);
const candidates = unpackLayer("candidate", DATA.candidates);
const links = [...cables, ...candidates];
const roads = Object.fromEntries(Object.entries(DATA.roads.classes).map(([name, shapes]) => {
  const parts = [];
  unpackShapes(shapes, (_, points) => parts.push(projected(points)));
  return [name, parts];
}));

const siteById = new Map(sites.map((site) => [site.site_id, site]));
const cableById = new Map(cables.map((cable) => [cable.link_id, cable]));
const linkByPair = new Map(links.map((link) => [pairKey(link.from_site, link.to_site), link]));

for (const site of sites) site.links = [];
for (const link of links) {
  link.trenches = [];
  link.ends = [siteById.get(link.from_site), siteById.get(link.to_site)].filter(Boolean);
  for (const site of link.ends) site.links.push(link);
}
for (const trench of trenches) {
  trench.links = trench.link_ids.split(" ").map((id) => cableById.get(id)).filter(Boolean);
  for (const cable of trench.links) cable.trenches.push(trench);
}
assignLanes(cables);

const siteName = (id) => siteById.get(id)?.name || id;
const linkTitle = (link) => `${siteName(link.from_site)} – ${siteName(link.to_site)}`;
const markOf = (link) => review.get(link.from_site, link.to_site);
const isExisting = (link) => link.status === "existing";
// A payback is null both for "never" and where nothing was worked out; the saving tells them apart.
const hasPayback = (cable) => !isExisting(cable) && cable.marginal_saving != null;

function titleOf(thing) {
  if (thing.layer === "site") return siteName(thing.site_id);
  if (thing.layer === "trench") return `${capitalised(thing.kind)} ${thing.trench_id}`;
  return linkTitle(thing);
}

function kindOf(thing) {
  if (thing.layer === "site") return `${thing.on_grid ? "Grid" : "Diesel"} site ${thing.site_id}`;
  if (thing.layer === "trench") return `${distance(thing.length_m)}, ${count(thing.cables, "cable")}`;
  if (thing.layer === "cable") return `${isExisting(thing) ? "Existing cable" : "Cable"} ${thing.link_id}`;
  return thing.decision === "reject" ? "Rejected link" : "Near miss";
}
