"""The verdict on a whole result, and whether to trust it."""

from __future__ import annotations

from typing import Literal

from cfcli.core.tables import Status
from cfcli.quick_dataclass import dataclass
from cfcli.report.note_lists import is_accepted
from cfcli.report.result import NOT_RUN, Result
from cfcli.report.result_json import is_edited


@dataclass(frozen=True, slots=True)
class Headline:
    """The verdict at the top of a report."""

    tone: Status | Literal["neutral"]  # only a requirement that is met earns green
    text: str
    detail: str


def headline(result: Result) -> Headline:
    """Return the verdict on a whole result."""
    if is_edited(result):
        detail = "result.json is not as cfcli wrote it, so trust nothing here. Run the case again."
        return Headline("failed", "These results were edited", detail)
    found = headline_of_analyses(result)
    if not (missing := result["provenance"].get("run", {}).get(NOT_RUN)):
        return found
    detail = f"Not run, so that any requirement there is not judged: {missing}. {found.detail}"
    if found.tone == "failed":
        return Headline("failed", found.text, detail)
    return Headline("warning", "Only some of the analyses were run", detail)


def headline_of_analyses(result: Result) -> Headline:
    """Return the verdict on the analyses that a result has, whatever else its case has."""
    analyses = result["analyses"].values()
    verdicts = [analysis["require"]["met"] for analysis in analyses if "require" in analysis]
    failed, warned = (sum(a["status"] == s for a in analyses) for s in ("failed", "warning"))
    accepted = sum(map(is_accepted, analyses))
    doubted = warned - accepted
    trust = [f"{_of(failed, result)} failed to give every number."] * bool(failed)
    trust += [f"{_of(doubted, result)} gave numbers with a warning."] * bool(doubted)
    trust += [f"{_of(accepted, result)} had only warnings that the case accepts."] * bool(accepted)
    detail = " ".join(trust) or "Every number meets the accuracy that its method promises."
    if not all(verdicts):
        return Headline("failed", "A requirement is not met", detail)
    if not verdicts and result.get("model") != "calibration":
        detail += " No requirement was judged, so this says nothing of whether the part is safe."
    if failed:
        return Headline("failed", "An analysis failed", detail + _ALSO_MET * bool(verdicts))
    doubts = ", with warnings" if doubted else ", with accepted warnings" if accepted else ""
    if verdicts:
        text = "The requirement is met" if len(verdicts) == 1 else "All requirements are met"
        return Headline("warning" if doubted else "ok", text + doubts, detail)
    return Headline("warning" if doubted else "neutral", "Solved" + doubts, detail)


_ALSO_MET = " The requirements that were set are met."


def _of(count: int, result: Result) -> str:
    total = len(result["analyses"])
    return "The analysis" if total == 1 else f"{count} of {total} analyses"
