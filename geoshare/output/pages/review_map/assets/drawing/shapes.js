// Geometry. A thing's `parts` are lines in Web Mercator, the world being 1 wide.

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
