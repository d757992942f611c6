// The Review tab, and the download bar under the panel.

// `find(mark)` gives {title, open} for a link or an upgrade that this page shows.
function reviewTab(find) {
  const list = el("ul.marks", { id: "marks" });
  const outcome = el("p.outcome", { id: "load-outcome", role: "status", hidden: true });
  let limit = ROWS_AT_ONCE;

  function item(mark) {
    const link = find(mark);
    const isPending = review.isPending(mark);
    return el("li", {},
      el("div", {}, link ? el("button.link", { click: link.open }, link.title) : el("span", {}, subjectTitle(mark)),
        decisionBadge(mark) ?? el("span.badge.comment", {}, "withdrawn")),
      mark.comment && el("p.comment", {}, mark.comment),
      el("small", {}, isPending ? "Not planned yet" : "In this plan", mark.conductor && ` · ${mark.conductor}`, mark.length_m && ` · ${mark.length_m} m`,
        mark.amount && UPGRADES[mark.upgrade].unit && ` · ${Number(mark.amount)} ${UPGRADES[mark.upgrade].unit}`,
        isPending && el("button.link.undo", { click: () => review.undo(mark) }, "Undo")));
  }

  function render(most = limit) {
    const marks = review.marks().sort((a, b) => review.isPending(b) - review.isPending(a));
    setChildren(list, marks.slice(0, most).map(item),
      !marks.length && el("li.note", {}, "None yet."),
      marks.length > most && el("li", {}, el("button.more", { click: () => { limit += 2 * ROWS_AT_ONCE; render(); } },
        `Show more (${number(marks.length - most)} left)`)));
  }

  async function load(event) {
    const messages = [];
    let failed = false;
    for (const file of event.target.files) {
      try {
        const { news, replaced } = review.merge(readReview(await file.arrayBuffer()));
        const clash = replaced.map((mark) => subjectTitle(mark)).join(", ");
        messages.push(`${file.name}: ${count(news.length, "change")} loaded.${clash && ` It replaced your marks on ${clash}.`}`);
      } catch (error) {
        failed = true;
        messages.push(`${file.name} was not loaded: ${error.message}.`);
      }
    }
    event.target.value = "";
    outcome.textContent = messages.join("\n");
    outcome.classList.toggle("failed", failed);
    outcome.hidden = false;
  }

  review.onChange(render);
  addEventListener("beforeprint", () => render(Infinity));
  addEventListener("afterprint", () => render());
  const picker = el("input", { id: "load", type: "file", accept: ".csv,text/csv", multiple: true, hidden: true, change: load });
  return {
    id: "review", title: "Review",
    body: [
      !DATA.isLive && el("div.screen-only", {}, section("How to review", el("ol.steps", {},
        el("li", {}, DATA.outlines ? "Open an area, select" : "Select", " a cable, a near miss or an upgrade, and mark it."),
        el("li", {}, "Download review.csv.", (DATA.area || DATA.outlines) && " It holds the decisions of all areas."),
        el("li", {}, "Plan again with ", el("code", {}, "--review review.csv"), ". The figures change only then.")),
      el("p.note", {}, "To plan again as you click, run ", el("code", {}, "geoshare review"), " on this plan’s folder."))),
      section("Decisions and comments", list),
      el("div.screen-only.block", { id: "review-files" },
        el("button", { click: () => picker.click() }, "Load a colleague’s review.csv"), picker, outcome),
    ],
  };
}

function startReviewBar() {
  const offer = el("div.offer", { id: "offer" });
  byId("actions").prepend(offer);
  byId("download").addEventListener("click", () => review.download());
  review.onChange(() => {
    const marks = review.marks().length, unsaved = review.unsaved().length, left = review.leftBehind().length;
    setChildren(byId("review-state"), marks ? count(marks, "item") + " marked" : "Nothing marked yet",
      unsaved > 0 && el("small.placeholder", {}, `${number(unsaved)} not downloaded`,
        !review.isStored && "; this browser will not keep them"));
    setTabBadge("review", marks);
    offer.hidden = !left;
    setChildren(offer, left > 0 && [
      `${count(left, "mark")} on another map of these sites ${left === 1 ? "was" : "were"} never downloaded. `,
      el("button.link", { click: () => review.settleEarlier(true) }, "Use here"), " · ",
      el("button.link", { click: () => review.settleEarlier(false) }, "Ignore"),
    ]);
  });
}
