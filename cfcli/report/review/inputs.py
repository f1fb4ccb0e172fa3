"""The section Inputs of a report: the case as it was written, and its random inputs."""

from __future__ import annotations

import math
from typing import NamedTuple

from cfcli.quick_dataclass import dataclass
from cfcli.report.cells import cell, number
from cfcli.report.result import Record, Result, exhibit_of

_MOST_INPUTS = 60  # of one section
_MOST_RANDOM = 180
_RANDOM_COLUMNS = ("variable", "distribution", "mean", "std", "q05", "q50", "q95", "unit")


class InputRow(NamedTuple):
    """One input as the case wrote it. The value is empty in a row for a mapping's source."""

    path: str  # within its section
    value: str
    source: list[str]  # its lines


@dataclass(frozen=True, slots=True)
class InputsView:
    """What the template `inputs.html.jinja` is filled with."""

    sections: dict[str, list[InputRow]]
    random: list[list[str]]
    is_updated: bool  # by inspections, so that the random inputs are those before them

    @property
    def has_sources(self) -> bool:
        """Whether any input has a source, so that the table needs a column for them."""
        return any(row.source for rows in self.sections.values() for row in rows)


def inputs_of(result: Result) -> InputsView:
    """Return the inputs that a result stores, as its report shows them."""
    random = exhibit_of(result, "random_inputs")[:_MOST_RANDOM]
    return InputsView(
        _sections(exhibit_of(result, "inputs")),
        [[_random_cell(row, column) for column in _RANDOM_COLUMNS] for row in random],
        any("updated_inputs" in analysis["tables"] for analysis in result["analyses"].values()),
    )


def _random_cell(row: Record, column: str) -> str:
    """A sample resolves a few thousandths of the scatter, so further digits would be noise."""
    value, std = number(row, column), number(row, "std")
    if not row.get("sampled") or value is None or not std:
        return cell(row, column)
    return f"≈ {round(value, 2 - math.floor(math.log10(abs(std)))):g}"


def _sections(inputs: list[Record]) -> dict[str, list[InputRow]]:
    """A long section is cut short, but for the inputs that have a source."""
    sections: dict[str, list[InputRow]] = {}
    for row in inputs:
        section, _, path = str(row["path"]).partition(".")
        source = str(row.get("source") or "").splitlines()
        if source or section != "analyses":  # Those are under Methods.
            sections.setdefault(section, []).append(InputRow(path, str(row["value"]), source))
    for rows in sections.values():
        kept = [row for index, row in enumerate(rows) if index < _MOST_INPUTS or row.source]
        rows[:] = kept + [InputRow("…", "The case file has more.", [])] * (len(kept) < len(rows))
    return sections
