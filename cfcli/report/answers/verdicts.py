"""Whether each `require` of a result is met, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.rounding import MOST_DIGITS, down, exact, figure, rounded, up
from cfcli.report.answers.wording import named
from cfcli.report.cells import failure_by
from cfcli.report.result import Result, Verdict

_MOST_TO_TELL_APART = 10


def verdicts(result: Result, unit: AgeUnit) -> Iterator[str]:
    """Yield a sentence for each requirement. Those that are not met come first."""
    analyses = result["analyses"]
    found = {name: each["require"] for name, each in analyses.items() if "require" in each}
    for name, verdict in sorted(found.items(), key=lambda pair: pair[1]["met"]):
        whose = f" of the analysis {named(name)}" * (len(found) > 1)
        outcome = "met" if verdict["met"] else "NOT MET"
        asked, seen, decides = (
            _date(verdict, unit) if "due_after" in verdict else _pf(verdict, unit)
        )
        text = f"The requirement{whose} is {outcome}: {asked}"
        if verdict["met"] or decides or not verdict["reasons"]:
            yield f"{text}, {'and' if verdict['met'] else 'but'} {seen}."
        else:  # It fails for a doubt, and not by its number.
            yield f"{text}, but no number that can be trusted shows that ({verdict['reasons'][0]})."


def _pf(verdict: Verdict, unit: AgeUnit) -> tuple[str, str, bool]:
    """Return what was asked, what was found, and whether that number alone fails."""
    limit, worst, state = verdict["pf_below"] or 0.0, verdict["worst"], verdict["limit_state"]
    asked = "the probability" + (f" of {failure_by(state)}" if state is not None else "")
    if "quantile" in verdict:
        asked = f"the {100 * verdict['quantile']:g}% quantile of {asked}"
    asked += f" must be below {exact(limit)}"
    if verdict["at"] is not None:
        asked += f" at {unit.given(verdict['at'], verdict['at_unit'])}"
    if worst is None:
        return asked, "there is no number to judge", False
    # A value just below the limit must not be rounded up to it.
    counts = range(MOST_DIGITS, _MOST_TO_TELL_APART)
    digits = next((n for n in counts if (rounded(worst, n, up) < limit) == (worst < limit)), 10)
    words = "it is at most" if worst < limit else "it reaches up to"
    return asked, f"{words} {figure(worst, digits, up)}", worst >= limit


def _date(verdict: Verdict, unit: AgeUnit) -> tuple[str, str, bool]:
    limit, earliest = verdict["due_after"], verdict["worst"]
    asked = f"no inspection may be due before {unit.given(limit, verdict['at_unit'])}"
    if earliest is None:
        return asked, "none is needed", False
    date = unit.given(rounded(earliest, MOST_DIGITS + 1, down), verdict["at_unit"])
    return asked, f"the first is due at {date}", earliest < limit
