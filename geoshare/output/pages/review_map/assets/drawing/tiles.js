// Where the tiles of upgrades stand: in a block beside their site, clear of other sites and their tiles.
// A box is [left, top, width, height] in pixels. A spot is a site's {x, y, reach, needed, wanted}: its place, its
// symbol's radius, the upgrades that must show, and all that should if there is room.

const TILES_IN_A_ROW = 3;

const overlaps = ([x, y, w, h], [a, b, c, d]) => x < a + c && a < x + w && y < b + d && b < y + h;

// The boxes that a block of tiles could take: under the site, over it, on its left and on its right.
function blockBoxes({ x, y, reach }, tiles, pitchPx) {
  const width = Math.min(tiles.length, TILES_IN_A_ROW) * pitchPx, height = Math.ceil(tiles.length / TILES_IN_A_ROW) * pitchPx;
  const gap = reach + 0.5;
  return [[x - width / 2, y + gap], [x - width / 2, y - gap - height], [x - gap - width, y - height / 2], [x + gap, y - height / 2]]
    .map((corner) => [...corner, width, height]);
}

// What is built takes its place first. Offers join it only where they would hide nothing.
function blocksApart(spots, pitchPx) {
  const siteBoxes = spots.map(({ x, y, reach }) => [x - reach, y - reach, 2 * reach, 2 * reach]);
  const blocks = new Map();
  function freeBox(spot, tiles) {
    const taken = [...siteBoxes, ...[...blocks].filter(([other]) => other !== spot).map(([, { box }]) => box)];
    return blockBoxes(spot, tiles, pitchPx).find((box) => !taken.some((other) => overlaps(box, other)));
  }
  for (const spot of spots.filter(({ needed }) => needed.length)) {
    blocks.set(spot, { tiles: spot.needed, box: freeBox(spot, spot.needed) ?? blockBoxes(spot, spot.needed, pitchPx)[0] });
  }
  for (const spot of spots.filter(({ needed, wanted }) => wanted.length > needed.length)) {
    const box = freeBox(spot, spot.wanted);
    if (box) blocks.set(spot, { tiles: spot.wanted, box });
  }
  return [...blocks.values()];
}

// Returns the middle of each upgrade's tile. In a crowd there is no room to look for, and no time.
function tilePlaces(spots, pitchPx, isCrowded) {
  const blocks = isCrowded ? spots.map((spot) => ({ tiles: spot.needed, box: blockBoxes(spot, spot.needed, pitchPx)[0] })) : blocksApart(spots, pitchPx);
  return new Map(blocks.flatMap(({ tiles, box: [left, top] }) => tiles.map((offer, i) =>
    [offer, L.point(left + ((i % TILES_IN_A_ROW) + 0.5) * pitchPx, top + (Math.floor(i / TILES_IN_A_ROW) + 0.5) * pitchPx)])));
}
