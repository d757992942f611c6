"""The review that a plan was made with, so that a download from any of its pages keeps all of it."""

import math

from geoshare.report.result import PlanData


def carried_marks(plan: PlanData) -> list[dict[str, str]]:
    """Return each decision and comment, with the conductor, length or amount where the review gave one."""
    given = _given(plan)
    marks = []
    for links in (plan.cables, plan.candidates):
        text = links[["from_site", "to_site", "decision", "comment"]].fillna("")
        for a, b, decision, comment in text[(text["decision"] != "") | (text["comment"] != "")].to_numpy():
            extras = given.get(frozenset((a, b)), {})
            marks.append({"from": a, "to": b, "decision": decision, "comment": comment, **extras})
    for offer in plan.offers[(plan.offers["decision"] != "") | (plan.offers["comment"] != "")].itertuples():
        subject = {"from": offer.site_id, "to": "", "upgrade": offer.upgrade}
        said = {"decision": offer.decision, "comment": offer.comment}
        marks.append(subject | said | {"amount": _amount_text(offer.decided_amount)})
    return marks


def _amount_text(amount: float) -> str:
    """As the page's `amountText` writes it: never with three decimals, which could be read as thousands."""
    text = "" if math.isnan(amount) else f"{amount:.6f}".rstrip("0").removesuffix(".")
    return f"{text}0" if len(text.partition(".")[2]) == 3 else text


def _given(plan: PlanData) -> dict[frozenset[str], dict[str, str]]:
    """The layers cannot tell a conductor or length that was given from one that was found; the review can."""
    catalogue = plan.study.cable.catalogue
    return {
        frozenset((row.from_site, row.to_site)): {
            "conductor": catalogue[row.conductor].name if row.conductor >= 0 else "",
            # Never three decimals, which a reader could take for thousands.
            "length_m": "" if math.isnan(row.length_m) else f"{row.length_m:.2f}".removesuffix(".00"),
        }
        for row in plan.reviewed_links
    }
