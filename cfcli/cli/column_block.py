"""Put the survey of a data file into words, and into the keys of a case."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from cfcli.cli.data_options import entries
from cfcli.cli.inspection_columns import InspectionFile, inspection_file
from cfcli.inputs.data import words
from cfcli.inputs.data.containers import Member
from cfcli.inputs.data.grid import PerCent, as_text
from cfcli.inputs.data.header_units import without_unit
from cfcli.inputs.data.survey import SurveyedColumn, TableSurvey
from cfcli.inputs.data.table import RowNames
from cfcli.inputs.errors import flow_text, listed, quoted
from cfcli.inputs.units.quantities import FORCE, MOMENT, NONE, STRESS, TEMPERATURE, TIME

_MOST_FAULTS = 3
# What a column may hold, by its name; and the dimensions of the units that agree with that.
_ROLES = {
    "life": (r"life|rupture|cycles|^n_?f?$|^t_?r$|(time|hours) to", (TIME, NONE)),
    "time": (r"time|hour|minute|second|^days?$|elapsed|zeit|(?-i:^t\b)", (TIME,)),
    "pressure": (r"press|druck|(?-i:^p\b)", (STRESS,)),
    "axial_force": (r"axial.*(force|load)|(normal|axial|längs)kraft|thrust", (FORCE,)),
    "moment": (r"\bmoment\b|biegemoment", (MOMENT,)),
    "temperature": (r"temp|metal|^steam$|(?-i:^T\b)|^tc", (TEMPERATURE,)),
    "strain": (r"strain|^eps|ε|dehnung", (NONE,)),
    "stress": (r"stress|sigma|σ|amplitude|spannung|^s_?a?\b", (STRESS,)),
}
_PIPE_LOADS = ("axial_force", "moment")
_OF_TESTS = ("runout", "failed", "heat")
_NODE = re.compile(r"(?i)node|knoten")
_ABSOLUTE = re.compile(r"(?i)^(psi|bar|[km]pa) ?\(?a\)?$")
_FLUID = re.compile("(?i)steam|fluid|water|dampf")
# The header of a stress component, such as S11, SXY or sigma_x.
_COMPONENT = re.compile(r"(?i)(?<![a-z])(?:s|sig|sigma|tau)_?([123]{2}|[xyz]{1,2})(?![a-z0-9])")
_EXAMPLES = {
    **dict.fromkeys(("xx", "yy", "zz", "xy", "yz", "zx"), "MPa"),
    "fluid": "degC",
    "stress": "MPa",
    "time": "h",
    "temperature": "degC",
    "strain": '"%"',
    "life": "h",
    "pressure": "bar",
    "axial": "kN",
    "moment": "kN*m",
    "at": "yr",
    "measured": "mm",
    "reported": "mm",
    "wall": "mm",
}
_TEXT_KEYS = (
    "sheet",
    "decimal",
    "date_order",
    "time_zone",
    "time_format",
    "tag_column",
    "value_column",
)


def description_of(survey: TableSurvey, member: Member) -> Iterator[str]:
    """Yield the lines that say how the table was read, and what each column holds."""
    layout = survey.layout
    packing = f", packed by {listed(member.packing, 'and')}" * bool(member.packing)
    yield f"{member.name} is read as {layout.grid.description}{packing}."
    numbers = [number for number, _ in layout.header.lines if number]
    header = f"Its header is in {RowNames().of(numbers)}." if numbers else "It has no header."
    header = "" if layout.grid.has_named_columns else f"{header} "
    if survey.rows is not None:
        each = ", one for each reading of a tag" * (layout.tags is not None)
        header += f"It has {survey.rows} rows of data{each}, from row {layout.rows[0][0]}."
    yield header
    yield ""
    table = [("column", "name", "unit", "holds")] + [
        (
            each.position,
            ", ".join(each.names) if layout.header.lines or each.position == "tag" else "",
            each.named_unit.written if each.named_unit else "",
            _contents(each),
        )
        for each in survey.columns
    ]
    widths = [max(len(row[i]) for row in table) for i in range(3)]
    for *cells, contents in table:
        yield "  ".join([*map(str.ljust, cells, widths), contents])
    faults = survey.faults
    if inspection_file(survey):  # Unlike a record, it may have its rows in any order.
        faults = [each for each in faults if "running backwards" not in each.fault]
    yield from [""] * bool(survey.remarks or faults)
    yield from (f"Note: {remark}." for remark in dict.fromkeys(survey.remarks))
    for fault in faults[:_MOST_FAULTS]:
        yield from (f"To settle: {fault.fault}: {fault.cause}", f"  fix: {fault.fix}")
        if "date_order" in fault.fix:
            yield "  For this command, give that as an option, such as --date-order day_first."
    for column in survey.columns:
        if column.named_unit and _ABSOLUTE.search(column.named_unit.written):
            yield (
                f"To settle: {quoted(column.names[0])} is an absolute pressure, but cfcli takes "
                "gauge pressures. Take off that of the atmosphere by a formula, if it matters."
            )


def _contents(column: SurveyedColumn) -> str:
    examples = list(dict.fromkeys(map(as_text, column.first_cells)))
    if column.kind == "times":
        length = f", over {column.extent[1]:.6g} h" if column.extent else ""
        return f"{column.time_format or 'times'}, from {quoted(examples[0])}{length}"
    if column.kind != "numbers":
        return f"text such as {listed(map(quoted, examples[:3]), 'and')}" if examples else "nothing"
    text = "numbers" + (" from {:.6g} to {:.6g}".format(*column.extent) if column.extent else "")
    text += ", shown in per cent" * _is_per_cent(column)
    commonest = sorted(column.missing.items(), key=lambda entry: -entry[1])[:4]
    counts = ", ".join(f"{count} {why}" for why, count in commonest)
    return text + f"; {sum(column.missing.values())} missing ({counts})" * bool(commonest)


def block_of(survey: TableSurvey, file: str, given: Mapping[str, Any]) -> Iterator[str]:
    """Yield YAML for a case, with the options that were `given`. A unit is never guessed."""
    if inspected := inspection_file(survey):
        yield from _inspection_block(inspected, survey, file, given)
        return
    roles = _roles(survey)
    is_record = not roles.keys() & {"life", "node", "name"}
    where = 'loading.history, beside "repeat: true" or "repeat: false"' if is_record else "data"
    where = 'component.unit_cases.NAME, beside its "load"' if "node" in roles else where
    if "name" in roles:
        where = "locations.table. Each key but name replaces the case's variable of that name"
    yield f"# Paste this under {where}."
    yield "# Its roles go by the names of the columns, so check them, and replace any ROLE."
    yield f"file: {flow_text(file)}"
    yield from _given_keys(given)
    yield from _open_date_order(survey)
    if is_record and any(column.missing for column in roles.values()):
        yield "missing: interpolate  # results are marked if that could change the damage"
    yield "columns:"
    keys = {column: key for key, column in roles.items()}
    for number, column in enumerate(survey.columns, start=1):
        if column.kind != "empty":
            is_used = column in keys and (keys[column] != "pressure" or "stress" not in roles)
            entry = _entry(
                keys.get(column, f"ROLE_{number}"), column, in_cycles="stress" not in roles
            )
            yield f"  {entry}" if is_used or not roles else f"  # {entry}"
    if of_pipes := [key for key in _PIPE_LOADS if key in roles]:
        yield f"# Only a cracked pipe in crack_growth takes {listed(of_pipes, 'and')}."
    if "pressure" in roles and "stress" not in roles:
        if "temperature" in roles:
            yield "# For a thermal stress, name the fluid's temperature fluid_temperature."
        yield "# A pressure needs a component in the case, such as:"
        yield "# component: {type: cylinder, outer_diameter: 400 mm, thickness: 70 mm}"


def _inspection_block(
    found: InspectionFile, survey: TableSurvey, file: str, given: Mapping[str, Any]
) -> Iterator[str]:
    yield f"# Paste this {found.where}."
    yield "# Its roles go by the names of the columns, so check them."
    yield f"file: {flow_text(file)}"
    yield from _given_keys(given)
    yield from _open_date_order(survey)
    if not given["missing_values"] and (texts := _words_for_missing(survey, found)):
        listing = ", ".join(map(flow_text, texts))
        yield f"missing_values: [{listing}]  # left out, so check that none means a thin wall"
    yield "columns:"
    for key, column in found.roles.items():
        yield f"  {_entry(key, column, in_cycles=False)}"
    if unused := [each.names[0] for each in _unused(survey, found)]:
        yield f"  # Not used: {listed(map(quoted, unused), 'and')}."
    yield from found.further_lines


def _unused(survey: TableSurvey, found: InspectionFile) -> list[SurveyedColumn]:
    """Return the columns of an inspector's file that its block gives no role."""
    used = {name for column in found.roles.values() for name in column.names}
    return [
        each
        for each in survey.columns
        if each.kind != "empty"
        and each.position != "tag"
        and used.isdisjoint((each.names[0], without_unit(each.names[0]).strip()))
    ]


def _words_for_missing(survey: TableSurvey, found: InspectionFile) -> list[str]:
    """Return the words that stand in the place of readings of a wall."""
    unused = _unused(survey, found) if "measured" in found.roles else survey.columns
    cells = (
        as_text(cell).strip()
        for column in survey.columns
        if column.kind == "numbers" and column not in unused
        for cell in column.first_cells
    )
    # One with a digit, such as <3, tells something of the wall, and must not be dropped unseen.
    return list(dict.fromkeys(each for each in cells if each and not re.search(r"\d", each)))


def _open_date_order(survey: TableSurvey) -> Iterator[str]:
    if any("date_order" in fault.fix for fault in survey.faults):
        yield "date_order: ORDER  # day_first or month_first, which the dates do not show"


def _entry(key: str, column: SurveyedColumn, *, in_cycles: bool) -> str:
    """`in_cycles` says that a life needs no unit."""
    names, unit = ", ".join(map(flow_text, column.names)), _unit(column)
    entry = f"{key}: {{column: {f'[{names}]' if len(column.names) > 1 else names}"
    if unit:
        return f"{entry}, unit: {flow_text(unit)}}}"
    example = _EXAMPLES.get(key.removeprefix("node_").partition("_")[0])
    if column.kind != "numbers" or example is None or (key == "life" and in_cycles):
        return f"{entry}}}"
    unless = ", unless these are fractions" * ("strain" in key)
    return f"{entry}}}  # the file names no unit: add it, as in unit: {example}{unless}"


def _given_keys(given: Mapping[str, Any]) -> Iterator[str]:
    yield from (f"{key}: {flow_text(given[key])}" for key in _TEXT_KEYS if given[key])
    if given["header"] is not None:
        yield f"header: {str(given['header']).lower()}"
    for key in ("header_row", "skip_rows"):
        if text := given[key]:
            yield f"{key}: {text if text.isdecimal() else '[' + ', '.join(entries(text)) + ']'}"
    if values := [each for text in given["missing_values"] or () for each in entries(text)]:
        yield f"missing_values: [{', '.join(map(flow_text, values))}]"


def _is_per_cent(column: SurveyedColumn) -> bool:
    return any(isinstance(cell, PerCent) for cell in column.first_cells)


def _unit(column: SurveyedColumn) -> str:
    if column.kind != "numbers":
        return ""
    text = column.named_unit.unit.text if column.named_unit else ""
    return (
        "%"
        if _is_per_cent(column) and "%" not in text
        else ""
        if text in ("strain", "cycles", "cycle")
        else text
    )


def _roles(survey: TableSurvey) -> dict[str, SurveyedColumn]:
    """Give each role to the first column that seems to have it."""
    if found := _tensor_roles(survey):
        return found
    has_times = any(each.kind == "times" for each in survey.columns)
    # Of "Cycles to first crack" and "Cycles to failure", the second is the life.
    ranks = {
        c: (c.kind != "times", not re.search("(?i)fail|rupt", c.names[0])) for c in survey.columns
    }
    for column in sorted(ranks, key=ranks.__getitem__):
        if role := _role(column, has_times=has_times):
            found.setdefault(role, column)
    if "life" not in found and "runout" in found and "time" in found and not has_times:
        found["life"] = found.pop("time")
    nodes = [column for column in survey.columns if _NODE.match(column.names[0])]
    if nodes and nodes[0] not in found.values() and not found.keys() & {"life", "time"}:
        loads = {"stress": "stress", "temperature": "temperature", "strain": "strain_range"}
        named = {f"node_{load}": found[key] for key, load in loads.items() if key in found}
        if named:
            return {"name": nodes[0]} | named
    if "life" not in found:
        heat = found.get("temperature")
        if heat and "pressure" in found and "stress" not in found and _FLUID.search(heat.names[0]):
            found["fluid_temperature"] = found.pop("temperature")
        return {key: column for key, column in found.items() if key not in _OF_TESTS}
    found = {key: column for key, column in found.items() if key not in ("time", *_PIPE_LOADS)}
    in_cycles = "temperature" not in found or "cycle" in found["life"].names[0].casefold()
    if "strain" in found:
        found["strain_range"] = found.pop("strain")
        found.pop("stress", None)
    if "stress" in found and in_cycles and _unit(found["life"]) in ("", "kilocycles"):
        is_range = "range" in found["stress"].names[0].casefold()
        found["stress_range" if is_range else "stress_amplitude"] = found.pop("stress")
    return found


def _tensor_roles(survey: TableSurvey) -> dict[str, SurveyedColumn]:
    """Return the roles in an export of nodal stresses, by their names and never by their order."""
    found: dict[str, SurveyedColumn] = {}
    for column in survey.columns:
        if match := _COMPONENT.search(column.names[0]):
            axes = "".join(sorted(match[1].lower().translate(str.maketrans("123", "xyz"))))
            found.setdefault({"xz": "zx"}.get(axes, axes * (3 - len(axes))), column)
        elif _NODE.search(column.names[0]):
            found.setdefault("node", column)
    return found if {"node", "xx", "yy", "zz"} <= found.keys() else {}


def _role(column: SurveyedColumn, *, has_times: bool) -> str | None:
    name = column.names[0].replace("_", " ")
    if column.kind == "times":
        return "time"
    if words.marks_runouts(column.first_cells) or words.names_runouts(name):
        return "runout"
    if words.names_failures(name):
        return "failed"
    if words.names_heats(name):
        return "heat"
    if column.kind != "numbers":
        return None
    dimension = column.named_unit.unit.dimension if column.named_unit else None
    fitting = [role for role, (_, kinds) in _ROLES.items() if dimension in (None, *kinds)]
    role = next((each for each in fitting if re.search(_ROLES[each][0], name, re.IGNORECASE)), None)
    is_pressure = _unit(column) in ("bar", "psi", "kPa")
    by_unit = {
        TEMPERATURE: "temperature",
        TIME: "time",
        STRESS: "pressure" if is_pressure else "stress",
    }
    role = role or ("strain" if _unit(column) == "microstrain" else by_unit.get(dimension or NONE))
    if role == "life" and has_times:  # a count of cycles in a log
        return None
    is_scattered = role == "time" and not column.is_ordered and column.extent and not has_times
    return "life" if is_scattered else role
