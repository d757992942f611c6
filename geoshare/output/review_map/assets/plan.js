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

const MOST_LANES = 6;

// Cables in one trench are drawn side by side. `part.shift` holds each point's sideways step, in lanes.
function assignLanes(allCables) {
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
    if (part.uses.some(({ segment }) => segment.lanes > 1)) Object.assign(part, inLanes(part));
    delete part.uses;
  }
}

function inLanes({ line, uses }) {
  const points = [], shift = [];
  let before = null;
  for (const { at, segment: { normal, lanes }, lane } of uses) {
    const side = (lane - (lanes - 1) / 2) * Math.min(1, MOST_LANES / lanes);
    const step = normal.map((value) => side * value);
    if (side === before) {
      // A mitre keeps the lane's width round a bend; a hairpin's is cut short.
      const [x, y] = shift.slice(-2);
      const cosine = side ? (x * step[0] + y * step[1]) / side ** 2 : 1;
      shift.splice(-2, 2, (x + step[0]) / Math.max(1 + cosine, 0.6), (y + step[1]) / Math.max(1 + cosine, 0.6));
    } else {
      points.push(line[at], line[at + 1]);
      shift.push(...step);
    }
    points.push(line[at + 2], line[at + 3]);
    shift.push(...step);
    before = side;
  }
  return { line: Float64Array.from(points), shift: Float32Array.from(shift) };
}

const pointsOf = ({ line }) => Array.from({ length: line.length / 2 }, (_, i) => L.point(line[2 * i], line[2 * i + 1]));

const distanceToLine = (point, points) => points.reduce((least, end, i) =>
  Math.min(least, L.LineUtil.pointToSegmentDistance(point, points[Math.max(0, i - 1)], end)), Infinity);

function pointAlong(points, share) {
  const steps = points.slice(1).map((point, i) => point.distanceTo(points[i]));
  let rest = share * steps.reduce((sum, step) => sum + step, 0);
  for (const [i, step] of steps.entries()) {
    if (step && rest <= step) return points[i].add(points[i + 1].subtract(points[i]).multiplyBy(rest / step));
    rest -= step;
  }
  return points[0];
}

// Where a link's decision is shown: near its middle, but if possible not on a stretch that another link shares.
function signPost(link) {
  const NEAR = 1e-7; // a few metres
  const points = pointsOf(link.parts[0]);
  const isShared = (point, others) => others.some((other) => other !== link && other.parts.some((part) =>
    part.box[0] < point.x + NEAR && part.box[2] > point.x - NEAR && part.box[1] < point.y + NEAR && part.box[3] > point.y - NEAR
    && distanceToLine(point, pointsOf(part)) < NEAR));
  const spots = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9].map((share) => pointAlong(points, share));
  const { x, y } = spots.find((spot) => !isShared(spot, links)) ?? spots.find((spot) => !isShared(spot, cables)) ?? spots[0];
  return { line: [x, y] };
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

const trenchMates = (link) => new Set(link.trenches.flatMap((trench) => trench.links).filter((other) => other !== link));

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
