"""Recognise an inspector's file by its headers: thickness surveys, or a list of pits."""

from __future__ import annotations

import re
from dataclasses import replace

from cfcli.inputs.data.grid import as_text
from cfcli.inputs.data.header_units import NamedUnit, without_unit
from cfcli.inputs.data.survey import SurveyedColumn, TableSurvey
from cfcli.inputs.errors import flow_text
from cfcli.inputs.units.quantities import LENGTH, NONE, TIME, Dimension
from cfcli.quick_dataclass import dataclass

_THICKNESS = r"thick|wall|^w\.?t\b|^thk|dicke"
_AGE = r"^age\b|hours|service"
_PLACE = r"point|location|position|^[ct]ml|spot|tube|stelle|punkt|^mp\b|grid|^id$"
_POINT = r"^(mp|[ct]ml|p|pt|point|spot|loc|location|punkt|messpunkt)\W*\d"  # as a column's name
# These lengths stand beside the readings of a survey, and are none themselves.
_NO_READING = r"nom|design|requir|allow|limit|soll|diam|durchm|^[oi]d\b|elev|height|distance|loss"
_SUMMARY = r"\b(min|max|mean|avg|average|mittel)"
_NOT_OF_A_WALL = r"crack|riss|depth|tiefe|length|länge|displ|exten|stroke|level|position"
_PIT_NAME = r"feature|anomaly|defect|name|^pit\b|\bid\b|^no\b"
# A file that has one of these is a plant record or a table of tests, whatever else it has.
_LOADS = r"press|temp|stress|strain|cycles|druck"
_ASSESSED = r"burst|fail|safe|rupture|design|operating|allow"  # a pressure in a list of pits


@dataclass(frozen=True, kw_only=True)
class InspectionFile:
    """How a case takes such a file."""

    where: str  # the place in the case, as words that follow "Paste this"
    roles: dict[str, SurveyedColumn]
    further_lines: tuple[str, ...] = ()  # of YAML, beside the file and its columns


def inspection_file(survey: TableSurvey) -> InspectionFile | None:
    """Return how to use the table, if it holds thickness surveys or a list of pits."""
    return _pit_list(survey) or _thickness_surveys(survey)


def _is_named(column: SurveyedColumn, pattern: str) -> bool:
    return bool(re.search(pattern, column.names[0].replace("_", " "), re.IGNORECASE))


def _matching(
    survey: TableSurvey, pattern: str, kind: str, *dimensions: Dimension
) -> list[SurveyedColumn]:
    """Return the columns of this kind whose headers match, and whose units could be right."""
    return [
        column
        for column in survey.columns
        if column.kind == kind
        and (column.named_unit is None or column.named_unit.unit.dimension in dimensions)
        and _is_named(column, pattern)
    ]


def _find(
    survey: TableSurvey, pattern: str, kind: str, *dimensions: Dimension
) -> SurveyedColumn | None:
    return next(iter(_matching(survey, pattern, kind, *dimensions)), None)


def _readings(survey: TableSurvey) -> list[SurveyedColumn]:
    """Return the columns that could hold readings of a wall, such as one for each point."""
    found = [
        column
        for column in _matching(survey, "", "numbers", LENGTH)
        if (column.named_unit or _is_named(column, f"{_THICKNESS}|{_POINT}"))
        and not _is_named(column, f"{_NO_READING}|{_NOT_OF_A_WALL}")
    ]
    single = [column for column in found if not _is_named(column, _SUMMARY)]
    return single if len(single) > 1 else found


def _as_points(readings: list[SurveyedColumn]) -> SurveyedColumn | None:
    """Return the columns of a sheet that has one for each point as one, if they share a unit."""
    units = {each.named_unit.unit.factor if each.named_unit else None for each in readings}
    if len(readings) < 2 or len(units) > 1 or any(_is_named(c, _SUMMARY) for c in readings):
        return None
    return replace(readings[0], names=tuple(without_unit(c.names[0]).strip() for c in readings))


def _locations(names: list[str]) -> list[str]:
    listed = ", ".join(f"{{name: {flow_text(name)}}}" for name in names)
    return [
        "# Each location needs an entry of its name, at the top level of the case:",
        f"# locations: {{scatter: independent, list: [{listed}]}}",
    ]


def _thickness_surveys(survey: TableSurvey) -> InspectionFile | None:
    layout = survey.layout
    dates = next((each for each in survey.columns if each.kind == "times"), None)
    when = dates or _find(survey, _AGE, "numbers", TIME)
    if when is None or any(_is_named(each, _LOADS) for each in survey.columns):
        return None
    repeats = len(set(map(as_text, when.first_cells))) < len(when.first_cells)
    readings = _readings(survey)
    measured = next((each for each in readings if _is_named(each, _THICKNESS)), None)
    measured = measured or _find(survey, _THICKNESS, "numbers", LENGTH)
    location = _find(survey, _PLACE, "text")
    if location is None and repeats:  # Points may be numbered.
        numbered = _matching(survey, _PLACE, "numbers")
        location = next((c for c in numbered if c is not measured and c not in readings), None)
    points = None if layout.tags else _as_points(readings)
    is_grid = bool(points and location and len(set(map(as_text, location.first_cells))) > 1)
    if is_grid:  # It has a row for each tube, say, and a column for each place round it.
        points, measured = None, readings[0]
    elif points:
        location, measured = None, points
    # A row for each point and date looks like a historian's export, with the points as its tags.
    if layout.tags and re.search(_THICKNESS, layout.names[layout.tags.value], re.IGNORECASE):
        unit: NamedUnit | None = next(iter(layout.units(layout.tags.value)), None)
        measured = SurveyedColumn((layout.names[layout.tags.value],), "", "numbers", [], unit)
        location = SurveyedColumn((layout.names[layout.tags.tag],), "", "text", [])
    if measured is None:
        return None
    lines = [
        *["in_service_since: YYYY-MM-DD  # the date at which the part was new"] * bool(dates),
        "output: wall  # the output that was measured; under a component it is remaining_wall",
        "error: {std: ERROR}  # the scatter of one reading, such as 0.15 mm",
    ]
    if is_grid:
        lines.append("# Each row has several readings, and only one is used. Name the thinnest.")
    if points:
        lines += _locations(list(points.names))
    elif location:
        lines.append("# Each location needs an entry of its name under locations.")
    elif repeats:
        lines += [
            "# Some rows share a date, and all are taken as readings of one spot. If they are of",
            "# several, add location: {column: NAME} to the columns, or the thinnest is hidden.",
        ]
    return InspectionFile(
        where="under inspections",
        roles={"at": when, "measured": measured} | ({"location": location} if location else {}),
        further_lines=tuple(lines),
    )


def _pit_list(survey: TableSurvey) -> InspectionFile | None:
    depth = _find(survey, r"depth|tiefe", "numbers", LENGTH, NONE)
    length = _find(survey, r"^(?!.*(joint|pipe)).*(length|länge)", "numbers", LENGTH)
    loads = (c for c in survey.columns if _is_named(c, _LOADS) and not _is_named(c, _ASSESSED))
    if depth is None or length is None or any(loads):
        return None
    walls = _matching(survey, rf"^(?!.*(remain|rest|loss)).*?({_THICKNESS})", "numbers", LENGTH)
    wall = next((each for each in walls if each not in (depth, length)), None)
    lines = []
    if empty := sum(depth.missing.values()):
        lines.append(f"# Rows without a depth, such as those of welds, must be left out: {empty}.")
    kinds = _find(survey, r"type|kind|class|event|^art\b|^typ", "text")
    if kinds and (empty or len(set(map(as_text, kinds.first_cells))) > 1):
        lines += [
            "# To keep only the pits, list every name that the file gives them in place of KINDS:",
            f"# only_rows: {{column: {flow_text(kinds.names[0])}, values: [KINDS]}}",
        ]
    name = _find(survey, _PIT_NAME, "text") or _find(survey, _PIT_NAME, "numbers")
    return InspectionFile(
        where="under locations.table, in the case that `cfcli new pit_list` writes",
        roles=({"name": name} if name else {})
        | {"reported_depth": depth, "reported_length": length}
        | ({"wall": wall} if wall else {}),
        further_lines=tuple(lines),
    )
