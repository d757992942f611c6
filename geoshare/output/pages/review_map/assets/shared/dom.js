// Building the page. Text only ever enters it as text nodes, never as markup.

const DATA = JSON.parse(document.getElementById("geoshare-data").textContent);

const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  for (const child of present(children)) node.append(child);
  return node;
}

// el("td.number", {title: "…", click: handler}, "text", child). Empty children are left out.
function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  if (tag === "button") node.type = "button";
  return filled(node, attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function setChildren(node, ...children) {
  node.replaceChildren();
  return filled(node, {}, children);
}

// Rows of [label, value, explanation]; a row that is false is left out.
function facts(rows) {
  return el("dl.facts", {}, rows.filter(Boolean).map(([label, value, note]) =>
    el("div", {}, el("dt", {}, label), el("dd", {}, value, note && el("small", {}, note)))));
}

// Calls visit(row, [lon, lat, lon, lat, …]) for each part of some packed shapes.
function unpackShapes({ digits, row_steps: rowSteps, sizes, steps }, visit) {
  const unit = 10 ** digits;
  let row = 0, at = 0, lon = 0, lat = 0;
  sizes.forEach((size, part) => {
    row += rowSteps[part];
    const points = new Float64Array(2 * size);
    for (let i = 0; i < points.length; i += 2) {
      points[i] = (lon += steps[at++]) / unit;
      points[i + 1] = (lat += steps[at++]) / unit;
    }
    if (size) visit(row, points);
  });
}
