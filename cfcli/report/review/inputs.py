"""The section Inputs of a report: the case as it was written, and its random inputs."""

from __future__ import annotations

from dataclasses import dataclass

from cfcli.report.cells import cell
from cfcli.report.result import Record, Result

_MOST_INPUTS = 60  # of one section
_MOST_RANDOM = 180
_RANDOM_COLUMNS = ("variable", "distribution", "mean", "std", "q05", "q50", "q95", "unit")


@dataclass(frozen=True, slots=True)
class InputsView:
    """What the template `inputs.html.jinja` is filled with."""

    sections: dict[str, list[tuple[str, str]]]
    random: list[list[str]]
    is_updated: bool  # by inspections, so that the random inputs are those before them


def inputs_of(result: Result) -> InputsView:
    """Return the inputs that a result stores, as its report shows them."""
    tables = result["exhibits"]["tables"] if "exhibits" in result else {}
    random = tables.get("random_inputs", [])[:_MOST_RANDOM]
    return InputsView(
        _sections(tables.get("inputs", [])),
        [[cell(row, column) for column in _RANDOM_COLUMNS] for row in random],
        any("updated_inputs" in analysis["tables"] for analysis in result["analyses"].values()),
    )


def _sections(inputs: list[Record]) -> dict[str, list[tuple[str, str]]]:
    sections: dict[str, list[tuple[str, str]]] = {}
    for row in inputs:
        section, _, path = str(row["path"]).partition(".")
        sections.setdefault(section, []).append((path, str(row["value"])))
    sections.pop("analyses", None)  # they are under Methods
    return {
        name: rows[:_MOST_INPUTS] + [("…", "The case file has more.")] * (len(rows) > _MOST_INPUTS)
        for name, rows in sections.items()
    }
