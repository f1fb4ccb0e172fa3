"""All that a comparison of two results says, for a terminal and a page alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from cfcli.quick_dataclass import dataclass
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.governing import age_of
from cfcli.report.answers.sentences import answers_of
from cfcli.report.comparison import changes
from cfcli.report.comparison.changes import ABSENT, Difference, WarningChange
from cfcli.report.comparison.figures import KINDS, figures_of
from cfcli.report.comparison.pairing import Change, Pair, paired_analyses, paired_figures
from cfcli.report.first_release import in_current_form
from cfcli.report.headline import Headline, headline
from cfcli.report.result import AnalysisResult, Result, exhibit_of
from cfcli.report.result_json import is_edited

_EDITED = Headline("failed", "These results were edited", "")


@dataclass(frozen=True, slots=True)
class Side:
    """One of the two results, with where it was read from."""

    place: str
    result: Result  # in the current form
    verdict: Headline
    alteration: str  # how it is known not to be as cfcli wrote it; no text if it is intact

    @classmethod
    def of(cls, place: str, result: Result, faults: Sequence[str] = ()) -> Side:
        """Check a result as it was stored. `faults` are those of an archive that holds it."""
        # The earliest results had no checksum, and no details of their notes either.
        needs_checksum = any("note_details" in each for each in result["analyses"].values())
        if is_edited(result):
            faults = ["its analyses do not match their checksum", *faults]
        elif needs_checksum and "analyses_sha256" not in result["provenance"]:
            faults = ["it lacks the checksum of its analyses", *faults]
        verdict = _EDITED if faults else headline(result)
        return cls(place, in_current_form(result), verdict, next(iter(faults), ""))

    @property
    def title(self) -> str:
        """The title of its case, or else the case's name."""
        return self.result["title"] or self.result["provenance"]["case"]

    @property
    def answers(self) -> dict[str, str]:
        """Its answers by topic. An edited result has none that could be trusted."""
        return {} if self.alteration else {a.topic: a.text for a in answers_of(self.result)}


@dataclass(frozen=True, slots=True)
class ComparedAnalysis:
    """An analysis of each result, or of only one, with the pairs of their figures by table."""

    old: str | None
    new: str | None
    remarks: list[str]  # sentences on what a reader must know to compare them
    tables: dict[str, list[Pair]]

    @property
    def heading(self) -> str:
        """Its name, with what has become of it."""
        if self.old is None or self.new is None:
            return f"{self.old or self.new} (only in {'old' if self.new is None else 'new'})"
        return self.new + f" (compared with {self.old})" * (self.old != self.new)


@dataclass(frozen=True, slots=True)
class Comparison:
    """Two results, and all that differs between them."""

    old: Side
    new: Side
    unit: AgeUnit
    answers: list[Difference]  # by topic, whether or not they differ
    analyses: list[ComparedAnalysis]
    inputs: list[Difference]
    files: list[Difference]
    versions: list[Difference]
    warnings: list[WarningChange]

    @property
    def tally(self) -> str:
        """A sentence that counts the figures by how they differ."""
        pairs = (pair for each in self.analyses for own in each.tables.values() for pair in own)
        counts = Counter(pair.change for pair in pairs)
        parts = [f"{counts[kind]} {words}" for kind, words in _TALLIED.items() if counts[kind]]
        return f"Figures: {', '.join(parts)}." if parts else "There are no figures to compare."

    @property
    def unlisted(self) -> str:
        """A sentence on inputs whose changes cannot be listed, if there are any."""
        sides = {"old": self.old.result, "new": self.new.result}
        sums = {result["provenance"]["case_sha256"] for result in sides.values()}
        if len(sums) == 1:
            return ""
        if lacking := [name for name, each in sides.items() if not exhibit_of(each, "inputs")]:
            which = "neither result stores" if lacking[1:] else f"the {lacking[0]} result lacks"
            return f"The case files differ, but {which} its inputs, so they cannot be listed."
        return "" if self.inputs else "The case files differ only in how they are written."


_TALLIED = {
    Change.BEYOND: "changed beyond their numerical bounds",
    Change.WITHIN: "changed within their bounds",
    Change.UNBOUNDED: "changed without bounds to judge by",
    Change.NONE: "the same",
    Change.ONLY_OLD: "only in old",
    Change.ONLY_NEW: "only in new",
}


def compared(old: Side, new: Side) -> Comparison:
    """Return the comparison of two results. Ages and lives are in the new one's unit."""
    unit = AgeUnit.of(new.result)
    unit = unit if unit.is_chosen else AgeUnit.of(old.result)
    results = old.result, new.result
    before, after = (
        {name: figures_of(result, each, unit) for name, each in result["analyses"].items()}
        for result in results
    )
    analyses = []
    for was, now in paired_analyses(*results, before, after):
        tables: dict[str, list[Pair]] = {table: [] for table in KINDS}
        for pair in paired_figures(before.get(was or "", []), after.get(now or "", [])):
            tables[pair.latest.table].append(pair)
        tables = {table: _by_age(pairs) for table, pairs in tables.items() if pairs}
        remarks: list[str] = []
        if was is not None and now is not None:
            remarks += _remarks(old.result["analyses"][was], new.result["analyses"][now])
            remarks += _survival(tables)
        analyses.append(ComparedAnalysis(was, now, remarks, tables))
    renamed = {each.old: each.new for each in analyses if each.old and each.new}
    said, says = old.answers, new.answers
    return Comparison(
        old,
        new,
        unit,
        [Difference(t, said.get(t, ABSENT), says.get(t, ABSENT)) for t in _merged(says, said)],
        analyses,
        changes.changed_inputs(*results, renamed),
        changes.changed_files(*results),
        changes.changed_versions(*results),
        changes.changed_warnings(*results),
    )


def _by_age(pairs: list[Pair]) -> list[Pair]:
    """Return the pairs with any age that only the old result has among those of the new."""
    if pairs[0].latest.table != "probability":
        return pairs
    turns: dict[object, int] = {}

    def key(pair: Pair) -> tuple[int, float]:
        curve = (*pair.latest.point.values(), pair.latest.row.get("limit_state"))
        return turns.setdefault(curve, len(turns)), age_of(pair.latest.row)

    return sorted(pairs, key=key)


def _merged(new: dict[str, str], old: dict[str, str]) -> list[str]:
    """Return the topics of both, with any verdict first."""
    return sorted(new | old, key=lambda topic: topic != "Verdict")


def _remarks(old: AnalysisResult, new: AnalysisResult) -> Iterator[str]:
    for key in ("method", "status"):
        if (before := old.get(key)) != (after := new.get(key)):
            yield f"Its {key} was {before}, and is now {after}."
    before, after = (
        "not set" if "require" not in each else "met" if each["require"]["met"] else "NOT MET"
        for each in (old, new)
    )
    if before != after:
        yield f"Its requirement was {before}, and is now {after}."


def _survival(tables: dict[str, list[Pair]]) -> Iterator[str]:
    """Yield a sentence if the two are conditioned on different ages, as two outages are."""
    pairs = [pair for own in tables.values() for pair in own]
    before, after = (
        list(dict.fromkeys(figure.survived for figure in side if figure and figure.survived))
        for side in ([pair.old for pair in pairs], [pair.new for pair in pairs])
    )
    if before != after:
        was, now = (
            f"has survived {' or '.join(ages[:3])}" if ages else "is not known to have survived"
            for ages in (before, after)
        )
        yield f"The old figures are for a part that {was}, and the new for one that {now}."
