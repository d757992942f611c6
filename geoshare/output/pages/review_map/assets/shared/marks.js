// The review: the marks that the plan carried, and the reader's edits on top of them.
// A subject is a link, {from, to}, or an upgrade, {from, to: "", upgrade}. A mark adds `decision`, `comment` and
// perhaps CSV_EXTRAS. An edit adds `time`, and `downloaded` once it has left the page.
// Each edit has its own storage key, so two open tabs never overwrite each other's work.

const keyOf = ({ from, to, upgrade }) => JSON.stringify(upgrade ? [from, "", upgrade] : [from, to].sort());
const subjectTitle = ({ from, to, upgrade }, name = String) =>
  (upgrade ? `${UPGRADES[upgrade].name} at ${name(from)}` : `${name(from)} – ${name(to)}`);
const isBlank = (mark) => !mark.decision && !mark.comment;
const sameMark = (a, b) => ["decision", "comment", ...CSV_EXTRAS].every((name) => (a[name] ?? "") === (b[name] ?? ""));
const isEdit = (edit) => [edit?.from, edit?.to, edit?.comment].every((text) => typeof text === "string")
  && (!edit.upgrade || Object.hasOwn(UPGRADES, edit.upgrade))
  && (edit.decision === "" || decisionsFor(edit).includes(edit.decision)) && Number.isFinite(edit.time);

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

class Review {
  constructor() {
    this.studyPrefix = `geoshare:${DATA.study_key}:`;
    this.prefix = `${this.studyPrefix}${DATA.map_key}:`;
    this.carry(DATA.carried);
    this.edits = new Map();
    this.earlier = new Map();
    this.listeners = [];
    this.isStored = true;
    this.refresh();
    addEventListener("storage", () => this.refresh());
    addEventListener("pageshow", (event) => event.persisted && this.refresh());
    addEventListener("beforeunload", (event) => {
      if (!this.isStored && !this.isHandingOver && this.unsaved().length) event.preventDefault();
    });
  }

  carry(marks) {
    this.carried = new Map(marks.map((mark) => [keyOf(mark), mark]));
  }

  onChange(listener) {
    this.listeners.push(listener);
    listener();
  }

  changed() {
    for (const listener of this.listeners) listener();
  }

  // Browsers refuse storage in some frames and private windows, and when it is full.
  withStorage(use) {
    try {
      if (!DATA.isLive) use(localStorage); // a live review's marks are kept by its server
    } catch {
      this.isStored = false;
    }
  }

  refresh() {
    this.earlier.clear();
    this.withStorage((storage) => {
      for (const name of Object.keys(storage)) {
        const edit = name.startsWith(this.studyPrefix) && parsed(storage.getItem(name));
        if (!isEdit(edit)) continue;
        if (name.startsWith(this.prefix)) this.keepIfNewer(edit);
        else if (!edit.downloaded) this.earlier.set(name, edit);
      }
    });
    this.changed();
  }

  keepIfNewer(edit) {
    const key = keyOf(edit);
    const isNewer = !(this.edits.get(key)?.time >= edit.time);
    if (isNewer) this.edits.set(key, edit);
    return isNewer;
  }

  write(mark, downloaded = false) {
    const key = keyOf(mark);
    const edit = { ...mark, downloaded, time: Math.max(Date.now(), (this.edits.get(key)?.time ?? 0) + 1) };
    this.edits.set(key, edit);
    this.store(edit);
  }

  store(edit) {
    this.withStorage((storage) => storage.setItem(this.prefix + keyOf(edit), JSON.stringify(edit)));
  }

  planned({ from, to, upgrade }) {
    return this.carried.get(keyOf({ from, to, upgrade })) ?? { from, to, upgrade, decision: "", comment: "" };
  }

  get(subject) {
    return this.edits.get(keyOf(subject)) ?? this.planned(subject);
  }

  set(subject, change) {
    this.write({ ...this.get(subject), ...change });
    this.changed();
  }

  undo(subject) {
    this.write(this.planned(subject));
    this.changed();
  }

  isPending(mark) {
    return !sameMark(mark, this.planned(mark));
  }

  // A withdrawn decision stays as a blank row, so that loading the file elsewhere withdraws it there too.
  marks() {
    return [...new Map([...this.carried, ...this.edits]).values()].filter((mark) => !isBlank(mark) || this.isPending(mark));
  }

  unsaved() {
    return [...this.edits.values()].filter((edit) => !edit.downloaded && this.isPending(edit));
  }

  // For a live review. An edit that only returns to the plan counts too, since it may follow one that was sent.
  unsent() {
    return [...this.edits.values()].filter((edit) => !edit.downloaded);
  }

  forgetSent() {
    const sent = [...this.edits].filter(([, edit]) => edit.downloaded);
    for (const [key] of sent) this.edits.delete(key);
    if (sent.length) this.changed();
  }

  download() {
    this.refresh();
    const url = URL.createObjectURL(new Blob([writeReview(this.marks())], { type: "text/csv;charset=utf-8" }));
    el("a", { href: url, download: "review.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(url), 60000);
    for (const edit of [...this.edits.values()]) if (!edit.downloaded) this.write(edit, true);
    this.changed();
  }

  // Rows that only repeat the plan say nothing new, and must not undo an edit made here.
  merge(marks) {
    const news = marks.filter((mark) => this.isPending(mark) && !sameMark(mark, this.get(mark)));
    const replaced = news.filter((mark) => this.isPending(this.get(mark)));
    for (const mark of news) this.write(mark);
    this.changed();
    return { news, replaced };
  }

  // Edits on other maps of this study that were never downloaded. They are offered, never applied unasked.
  leftBehind() {
    return [...this.earlier.values()]
      .filter((edit) => !isBlank(edit) && this.isPending(edit) && !this.edits.has(keyOf(edit)))
      .sort((a, b) => a.time - b.time);
  }

  settleEarlier(keep) {
    if (keep) this.merge(this.leftBehind());
    this.withStorage((storage) => {
      for (const [name, edit] of this.earlier) storage.setItem(name, JSON.stringify({ ...edit, downloaded: true }));
    });
    this.refresh();
  }

  // Some browsers give each local file its own storage, so links between the pages carry the edits.
  handOver() {
    this.isHandingOver = true;
    const edits = [...this.edits.values()].sort((a, b) => b.time - a.time);
    // Browsers refuse an address of about a megabyte.
    while (encodeURIComponent(JSON.stringify(edits)).length > 800000) edits.length = Math.floor(0.9 * edits.length);
    return edits.length ? JSON.stringify({ map: DATA.map_key, edits }) : "";
  }

  takeOver(text) {
    const parcel = parsed(text);
    if (parcel?.map !== DATA.map_key || !Array.isArray(parcel.edits)) return;
    for (const edit of parcel.edits) if (isEdit(edit) && this.keepIfNewer(edit)) this.store(edit);
    this.changed();
  }
}

const review = new Review();

const DECISION_SIGNS = { build: "✓", reject: "✕", existing: "E", cap: "≤", "": "…" };

function decisionBadge(mark) {
  if (isBlank(mark)) return null;
  return el(`span.badge.${mark.decision || "comment"}`, { title: mark.comment || false }, mark.decision || "comment");
}
