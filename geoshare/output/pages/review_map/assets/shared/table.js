// A sortable table. A column is {title, unit, value(row), cell(row), isText, printOnly, descending}.

const ROWS_AT_ONCE = 200;
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

const tablesById = new Map(); // a table that is made again replaces the last

// Paper has no "show more".
addEventListener("beforeprint", () => tablesById.forEach((table) => table.render(Infinity)));
addEventListener("afterprint", () => tablesById.forEach((table) => table.render()));

class SortableTable {
  constructor(id, columns, rows, { open, sortBy = 0 }) {
    Object.assign(this, { columns, rows, open, limit: ROWS_AT_ONCE, selected: null });
    this.node = el("div.list", { id });
    this.sort(columns[sortBy]);
    tablesById.set(id, this);
  }

  sort(column) {
    this.descending = column === this.column ? !this.descending : Boolean(column.descending);
    this.column = column;
    const sign = this.descending ? -1 : 1;
    this.rows = this.rows.map((row) => [column.value(row), row]).sort(([a], [b]) => {
      if (a == null || b == null) return (a == null) - (b == null);
      return sign * (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
    }).map(([, row]) => row);
    this.render();
  }

  select(row) {
    this.lines.get(this.selected)?.classList.remove("selected");
    this.selected = row;
    this.lines.get(row)?.classList.add("selected");
  }

  render(limit = this.limit) {
    const kind = (column) => (column.isText ? ".text" : ".number") + (column.printOnly ? ".print-only" : "");
    const heading = (column, index) => el(`th${kind(column)}`,
      { "aria-sort": column === this.column && (this.descending ? "descending" : "ascending") },
      el("button", { click: () => { this.sort(column); this.node.querySelectorAll("th button")[index].focus(); } },
        el("span", {}, column.title), el("small", {}, column.unit ?? "\u00a0")));
    const line = (row) => el(row === this.selected ? "tr.selected" : "tr",
      { tabindex: 0, click: (event) => event.target.closest("a") || this.open(row), keydown: (event) => event.key === "Enter" && this.open(row) },
      this.columns.map((column) => el(`td${kind(column)}`, {}, column.cell(row))));
    this.lines = new Map(this.rows.slice(0, limit).map((row) => [row, line(row)]));
    const rest = this.rows.length - this.lines.size;
    setChildren(this.node,
      el("table", {}, el("thead", {}, el("tr", {}, this.columns.map(heading))), el("tbody", {}, [...this.lines.values()])),
      rest > 0 && el("button.more", { click: () => { this.limit += 2 * ROWS_AT_ONCE; this.render(); } },
        `Show more (${number(rest)} left)`));
  }
}
