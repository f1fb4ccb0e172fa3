"""What each release corrected, so that `verify` can say why an earlier archive differs.

A release that changes a result on purpose adds an entry here, and a line to docs/upgrading.md.
A new warning needs no entry, since its own note gives the reason.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from cfcli.quick_dataclass import dataclass


class Release(NamedTuple):
    """The number of a release of cfcli. Releases compare in the order in which they came out."""

    major: int
    minor: int
    patch: int

    @classmethod
    def parse(cls, version: str) -> Release | None:
        """Read a version such as 0.2.0, or return None if the text is not one."""
        found = re.match(r"(\d{1,9})\.(\d{1,9})\.(\d{1,9})", version)
        return cls(*map(int, found.groups())) if found else None

    def __str__(self) -> str:
        return ".".join(map(str, self))


@dataclass(frozen=True, slots=True, kw_only=True)
class Correction:
    """A fault that a release mended, and the signs of a case that may have suffered from it."""

    release: Release
    reason: str  # completes "corrected in 0.2.0: ..."
    # Regular expressions, each of which must be found in some "path: value" line of the case.
    case_has: tuple[str, ...] = ()
    # If set, it concerns just the rows that had no value in this column and now have one.
    row_gains: str | None = None


_IS_A_RECORD = r"\bhistory\."
_HAS_A_CRACK = r"^model: crack_growth$|^propagation\."

CORRECTIONS = (
    Correction(
        release=Release(0, 2, 0),
        reason="a limit state without an age ignored `survived`, and is now conditioned on the "
        "survival of the part",
        row_gains="survived",
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a value in degC or degF that is a temperature difference was counted from "
        "absolute zero",
        case_has=(
            r"^model: expression$|\bformula\b|\btemperature_offset\b",
            r"(variables\.|outputs\.|limit_states\.|formula).*(deg|°)[CF]\b",
        ),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="degC or degF in brackets was counted from absolute zero, and the deg of "
        '"deg K" was taken for an angle',
        case_has=(r": [-+\d.eE ]*\((deg|°) ?[CF]\)$|\bdeg +(K\b|kelvin|celsius|fahrenheit|deg|°)",),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a crack could step over a narrow peak or dip of K or of the reference stress, "
        "and so miss its fracture, collapse or arrest",
        case_has=(r"\bgeometry\b.*: custom$",),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a record lost its largest cycles, which alone drive a crack through a dip of K",
        case_has=(_HAS_A_CRACK, _IS_A_RECORD, r"\bgeometry\b.*: custom$", r"\bthreshold\b"),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a record lost its smallest cycles, which a mean stress near the strength can "
        "make decisive",
        case_has=(_IS_A_RECORD, r"\bmaterial\.mean_stress\b"),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="the cycle that spans the join of the past and the future was lost, and rainflow "
        "counting now runs across that join",
        case_has=(r"\bloading\.(past|future)\.history\..*(stress|strain|membrane|bending|force)",),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a workbook's cells in the per cent format were read 100 times too small or too "
        "large, and its cells with an error were left out",
        case_has=(r"(?i)\bfile\b.*\.(xls[xmb]?|ods)$",),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="in a data file without a header, a cell of the data could be taken for the name "
        "of a column that the case gives by its position",
        case_has=(r"\bfile\b", r"\.column: \d+$"),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a larson_miller curve that turns over gave less life at less stress, and is now "
        "held at its turn",
        case_has=(r"type: larson_miller$", r"creep_life\.coefficients\.2\b"),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a whole cycle of a record took its temperature from only one way of its loop",
        case_has=(r"\bhistory\..*temperature", r"fatigue.*temperature|^model: fatigue_damage$"),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="an analysis could make many more evaluations than its `max_evaluations`",
        case_has=(r"\.max_evaluations:",),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="a life of few cycles was taken from the mean rate of the waves, unless the "
        "typical life was as short",
        case_has=(
            r"^model: zhurkov$",
            r"^loading\.(stress|temperature)\.amplitude",
            "distribution",
        ),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="an output that did not vary in the samples had Sobol indices of zero",
        case_has=(r"\.method: sobol$",),
    ),
    Correction(
        release=Release(0, 2, 0),
        reason="`fosm` took a crack's slopes over steps so fine that the error of its integration "
        "moved them",
        case_has=(_HAS_A_CRACK, r"\.method: fosm$"),
    ),
)


def corrections_since(release: Release, case_lines: Iterable[str]) -> list[Correction]:
    """Return the corrections after this release that can concern a case with these lines."""
    lines = list(case_lines)
    return [
        correction
        for correction in CORRECTIONS
        if correction.release > release
        and all(any(map(re.compile(sign).search, lines)) for sign in correction.case_has)
    ]
