// The form at the foot of a card: a decision on a link or an upgrade, and a comment.

const DECISION_HINTS = {
  build: "Build it, whether or not it pays",
  cap: "Build no more than this amount",
  reject: "Never build it",
  existing: "It is there already, and costs nothing",
};

// The most that can be built of an offer, in whole modules.
function mostOf(offer) {
  const { module } = UPGRADES[offer.upgrade];
  return module ? Math.floor(offer.room / module + 1e-9) * module : offer.room;
}

// Why an amount cannot go with a decision, or nothing.
function amountFault(offer, decision, value) {
  const { module, unit } = UPGRADES[offer.upgrade], sizes = sizesOf(offer);
  if (!(value >= 0) || (decision === "build" && !value)) return `Give an amount in ${unit}, above 0.`;
  if (value > offer.room + 1e-9) return `The site has room for only ${sizeText(offer.upgrade, offer.room)}.`;
  if (decision === "build" && sizes && !sizes.includes(value)) return "Choose one of the sizes on offer.";
  const isWhole = !module || Math.abs(value / module - Math.round(value / module)) < 1e-6;
  return decision === "build" && !isWhole ? `Give a whole number of modules of ${module} ${unit}.` : "";
}

function choicesFor(thing) {
  if (!thing.upgrade) return DECISIONS;
  return UPGRADE_DECISIONS.filter((decision) => (decision === "reject" || thing.room > 0) && (decision !== "cap" || UPGRADES[thing.upgrade].unit));
}

// A review file may cap at a size that is not on offer, and the list must be able to show that too.
function showAmount(input, value) {
  if (input.options && ![...input.options].some((option) => Number(option.value) === value)) input.append(el("option", { value }, value));
  input.value = value;
}

function sizeChooser(offer, change) {
  const sizes = sizesOf(offer), chooser = el("select", { id: "amount", change }, sizes.map((size) => el("option", { value: size }, size)));
  const { decision, amount: decided } = markOf(offer);
  // A row that builds with no amount means the largest.
  const usual = decision === "build" ? sizes.at(-1) : sizes[0];
  showAmount(chooser, Number(decided || (isBuilt(offer) ? offer.amount : usual)));
  return chooser;
}

function amountInput(offer, change) {
  const { module, sizes } = UPGRADES[offer.upgrade];
  if (sizes) return sizeChooser(offer, change);
  const usual = isBuilt(offer) ? offer.amount : mostOf(offer);
  return el("input", { id: "amount", type: "number", min: 0, max: offer.room, step: module || "any", change,
    value: Number(markOf(offer).amount || amountText(module ? usual : Math.floor(usual * 100 + 1e-6) / 100)) });
}

// Returns the form, and a function that brings it up to date without disturbing the typing in it.
function decisionForm(thing) {
  const unit = thing.upgrade && thing.room > 0 && UPGRADES[thing.upgrade].unit;
  const isSized = (decision) => unit && ["build", "cap"].includes(decision);
  const size = unit && amountInput(thing, () => isSized(markOf(thing).decision) && decide(markOf(thing).decision));
  const fault = el("small.fault", { id: "amount-fault", role: "alert" });
  function decide(decision) {
    const value = isSized(decision) ? Number.parseFloat(size.value) : NaN;
    fault.textContent = isSized(decision) ? amountFault(thing, decision, value) : "";
    if (fault.textContent) return;
    review.set(thing.subject, { decision, ...(thing.upgrade && { amount: isSized(decision) ? amountText(value) : "" }) });
  }
  const choices = choicesFor(thing);
  const buttons = choices.map((decision) => el(`button.${decision}`,
    { title: DECISION_HINTS[decision], click: () => decide(markOf(thing).decision === decision ? "" : decision) }, capitalised(decision)));
  const comment = el("textarea", { id: "comment", rows: 2, maxlength: 2000, placeholder: "Comment", "aria-label": "Comment",
    input: () => review.set(thing.subject, { comment: comment.value.trim() }) });
  const state = el("small", { id: "decision-state" });
  function update() {
    const mark = markOf(thing);
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", mark.decision === choices[i]));
    if (comment.value.trim() !== mark.comment) comment.value = mark.comment;
    if (size && mark.amount && document.activeElement !== size && !fault.textContent) showAmount(size, Number(mark.amount));
    if (review.isPending(mark)) state.textContent = DATA.isLive ? "Not planned yet." : "Not planned yet: download review.csv and plan again.";
    else state.textContent = isBlank(mark) ? "" : "From the review that this plan was made with.";
  }
  const node = el("div.decide", {}, size && el("label.field", {}, el("span", {}, `${sizesOf(thing) ? "Size" : "Amount"} to build or cap`), size, unit),
    el("div.segments", { role: "group", "aria-label": "Decision" }, buttons), fault, comment, state);
  return { node, update };
}
