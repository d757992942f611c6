// Numbers as planners read them. A missing figure is a dash, and an estimate starts with ≈.

const MISSING = "–";
const numberFormats = new Map();

function number(value, digits = 0) {
  if (value == null) return MISSING;
  if (!numberFormats.has(digits)) {
    numberFormats.set(digits, new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
  }
  const text = numberFormats.get(digits).format(Math.abs(value));
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

// At least three figures for all but the smallest values.
function figure(value) {
  if (value === 0 || Math.abs(value) >= 100) return number(value);
  return number(value, Math.abs(value) >= 10 ? 1 : 2);
}

const withUnit = (value, unit, format = figure) => (value == null ? MISSING : `${format(value)}\u00a0${unit}`);
const amount = (value) => number(value, value !== 0 && Math.abs(value) < 10 ? 2 : 0);
const money = (value) => withUnit(value, DATA.summary.currency, amount);
const percent = (share) => (share == null ? MISSING : `${number(100 * share, 1)}%`);
const wholePercent = (share) => (share == null ? MISSING : `${number(100 * share)}%`);
const distance = (m) => (m >= 10000 ? withUnit(m / 1000, "km") : withUnit(m, "m", number));
const energy = (kwh) => (kwh >= 10000 ? withUnit(kwh / 1000, "MWh") : withUnit(kwh, "kWh"));
const years = (value) => (value == null ? "never" : withUnit(value, "years", (v) => number(v, 1)));
const hoursText = (value) => (value >= 168 ? "168+" : number(value, 1)); // backup is followed for a week
// Rounded down, so that a site that ever fails never shows 100%.
const uptimeText = (share) => (share == null ? MISSING : `${number(Math.floor(share * 1e4 + 1e-6) / 100, share >= 1 ? 0 : 2)}%`);
const targetText = (share) => `${Number((100 * share).toFixed(4))}%`;
const oneOf = (words) => `${words.slice(0, -1).join(", ")} or ${words.at(-1)}`;
const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;
const roughly = (isEstimate, text) => (isEstimate && /\d/.test(text) ? `≈\u00a0${text}` : text);
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const areaTitle = (name) => (/^\d*$/.test(name) ? `Area ${name || "with no name"}` : name);

const ESTIMATE_NOTE = "≈ marks an estimate, not a full solve of the network.";

function seriesLength() {
  const { hours } = DATA.summary;
  if (hours === 8760 || hours === 8784) return "one year";
  return hours % 24 === 0 ? count(hours / 24, "day") : count(hours, "hour");
}

// For searching: no case and no accents.
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
