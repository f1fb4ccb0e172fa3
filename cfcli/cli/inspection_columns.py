"""Recognise an inspector's file by its headers: thickness surveys, or a list of pits."""

from __future__ import annotations

import re
from dataclasses import dataclass

from cfcli.inputs.data.header_units import NamedUnit
from cfcli.inputs.data.survey import SurveyedColumn, TableSurvey
from cfcli.inputs.units.quantities import LENGTH, NONE, TIME, Dimension

_THICKNESS = r"thick|wall|^w\.?t\b|^thk|dicke"
_AGE = r"^age\b|hours|service"
_PLACE = r"point|location|position|^[ct]ml|spot|tube|stelle"
_PIT_NAME = r"feature|anomaly|defect|name|^pit\b|\bid\b|^no\b"
# A file that has one of these is a plant record or a table of tests, whatever else it has.
_LOADS = r"press|temp|stress|strain|cycles|druck"


@dataclass(frozen=True, kw_only=True)
class InspectionFile:
    """How a case takes such a file."""

    where: str  # the place in the case, as words that follow "Paste this"
    roles: dict[str, SurveyedColumn]
    further_lines: tuple[str, ...] = ()  # of YAML, beside the file and its columns


def inspection_file(survey: TableSurvey) -> InspectionFile | None:
    """Return how to use the table, if it holds thickness surveys or a list of pits."""
    return _thickness_surveys(survey) or _pit_list(survey)


def _find(
    survey: TableSurvey, pattern: str, kind: str, *dimensions: Dimension
) -> SurveyedColumn | None:
    """Return the first column of this kind whose header matches, and whose unit could be right."""
    for column in survey.columns:
        fits = column.named_unit is None or column.named_unit.unit.dimension in dimensions
        name = column.names[0].replace("_", " ")
        if column.kind == kind and fits and re.search(pattern, name, re.IGNORECASE):
            return column
    return None


def _has_loads(survey: TableSurvey) -> bool:
    return any(re.search(_LOADS, each.names[0], re.IGNORECASE) for each in survey.columns)


def _thickness_surveys(survey: TableSurvey) -> InspectionFile | None:
    layout = survey.layout
    dates = next((each for each in survey.columns if each.kind == "times"), None)
    when = dates or _find(survey, _AGE, "numbers", TIME)
    measured = _find(survey, _THICKNESS, "numbers", LENGTH)
    location = _find(survey, _PLACE, "text")
    # A row for each point and date looks like a historian's export, with the points as its tags.
    if layout.tags and re.search(_THICKNESS, layout.names[layout.tags.value], re.IGNORECASE):
        unit: NamedUnit | None = next(iter(layout.units(layout.tags.value)), None)
        measured = SurveyedColumn((layout.names[layout.tags.value],), "", "numbers", [], unit)
        location = SurveyedColumn((layout.names[layout.tags.tag],), "", "text", [])
    if when is None or measured is None or _has_loads(survey):
        return None
    lines = [
        *["in_service_since: YYYY-MM-DD  # the date at which the part was new"] * bool(dates),
        "output: wall  # the output that was measured; under a component it is remaining_wall",
        "error: {std: ERROR}  # the scatter of one reading, such as 0.15 mm",
        *["# Each location needs an entry of its name under locations."] * bool(location),
    ]
    return InspectionFile(
        where="under inspections",
        roles={"at": when, "measured": measured} | ({"location": location} if location else {}),
        further_lines=tuple(lines),
    )


def _pit_list(survey: TableSurvey) -> InspectionFile | None:
    depth = _find(survey, r"depth|tiefe", "numbers", LENGTH, NONE)
    length = _find(survey, r"^(?!.*(joint|pipe)).*(length|länge)", "numbers", LENGTH)
    if depth is None or length is None or _has_loads(survey):
        return None
    name = _find(survey, _PIT_NAME, "text") or _find(survey, _PIT_NAME, "numbers")
    return InspectionFile(
        where="under locations.table, in the case that `cfcli new pit_list` writes",
        roles=({"name": name} if name else {})
        | {"reported_depth": depth, "reported_length": length},
    )
