// review.csv, written so that a spreadsheet opens it as text, and read back.

const CSV_COLUMNS = ["from_site", "to_site", "decision", "comment"];
const CSV_EXTRAS = ["conductor", "length_m", "upgrade", "amount"]; // written only when used
const DECISIONS = ["build", "reject", "existing"];
const UPGRADE_DECISIONS = ["build", "cap", "reject"];
const UPGRADES = DATA.upgrade_kinds; // each has a `name` and a `unit`, and perhaps a `module`, `sizes` or a `type`

const decisionsFor = ({ upgrade }) => (upgrade ? UPGRADE_DECISIONS : DECISIONS);

// Never with three decimals, which could be read as thousands.
const amountText = (value) => value.toFixed(6).replace(/\.?0+$/, "").replace(/\.\d{3}$/, "$&0");

function csvCell(text) {
  const safe = /^'*[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  // Semicolons and tabs too: they separate cells in some locales.
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function writeReview(marks) {
  const extras = CSV_EXTRAS.filter((name) => marks.some((mark) => mark[name]));
  const rows = [[...CSV_COLUMNS, ...extras],
    ...marks.map((mark) => [mark.from, mark.to, mark.decision, mark.comment, ...extras.map((name) => mark[name] ?? "")])];
  return `\ufeff${rows.map((row) => `${row.map(csvCell).join(",")}\r\n`).join("")}`;
}

function csvRows(text) {
  const separator = text.match(/[,;\t]/)?.[0] ?? ",";
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|((?!")[^${separator}\\r\\n]*))(${separator}|\\r\\n|\\r|\\n|$)`, "y");
  const rows = [[]];
  for (;;) {
    const found = cell.exec(text);
    if (!found) throw new Error(`row ${rows.length} has a stray quotation mark`);
    rows.at(-1).push((found[1]?.replaceAll('""', '"') ?? found[2]).replace(/^'(?='*[=+\-@\t\r])/, "").trim());
    if (found[3] === "") return rows;
    if (found[3] !== separator) rows.push([]);
  }
}

function decodeText(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new Error("it is not UTF-8 text; in a spreadsheet, save it as CSV UTF-8");
  }
}

function readReview(bytes) {
  const [header, ...rows] = csvRows(decodeText(bytes));
  const at = [...CSV_COLUMNS, ...CSV_EXTRAS].map((name) => header.findIndex((cell) => cell.toLowerCase() === name));
  if (at.slice(0, 3).includes(-1)) throw new Error("its first row must name from_site, to_site and decision");
  return rows.flatMap((row, index) => {
    if (!row.some(Boolean)) return [];
    const [from, to, word, comment, conductor, length, kind, size] = at.map((column) => row[column] ?? "");
    const refuse = (why) => { throw new Error(`row ${index + 2} ${why}`); };
    const mark = { from, to, decision: word.toLowerCase(), comment };
    if (kind) {
      const upgrade = kind.toLowerCase().replace("panels", "pv");
      if (!Object.hasOwn(UPGRADES, upgrade)) refuse(`has the upgrade "${kind}"; write ${oneOf(Object.keys(UPGRADES))}`);
      if (!from) refuse("must name a site in from_site");
      if (size ? !/^\d+([.,]\d+)?$/.test(size) || /^[1-9]\d{0,2},\d{3}$/.test(size) : mark.decision === "cap") {
        refuse(`has the amount "${size}"; write a plain number of kWp, kWh or kW, such as 12.5`);
      }
      Object.assign(mark, { to: "", upgrade, amount: size && amountText(Number(size.replace(",", "."))) });
    } else {
      if (!from || !to || from === to) refuse("must name two sites");
      Object.assign(mark, { conductor, length_m: length });
    }
    const allowed = decisionsFor(mark);
    if (mark.decision && !allowed.includes(mark.decision)) refuse(`says "${word}"; write ${oneOf(allowed)}`);
    return [mark];
  });
}
