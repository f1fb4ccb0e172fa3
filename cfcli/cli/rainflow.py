"""The command that prints the rainflow cycles of one column of a data file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cfcli.cli import data_options
from cfcli.cli.common import deliver, say
from cfcli.cli.options import PATH
from cfcli.inputs.errors import Invalid

if TYPE_CHECKING:
    from cfcli.graph.arrays import Array
    from cfcli.inputs.data.request import WantedColumn
    from cfcli.inputs.data.table import Table

_AT_ONCE = 100_000


@click.command()
@click.argument(
    "file", type=PATH, nargs=-1, required=True, help="A data file, or several as one record."
)
@click.option(
    "--column", metavar="NAME", required=True, help="The header, tag or position of the load."
)
@click.option("--repeat", is_flag=True, help="The record recurs, so its residue closes.")
@click.option(
    "--time",
    metavar="NAME",
    multiple=True,
    help="The time, to order the rows; twice for date and time.",
)
@click.option("--time-unit", metavar="UNIT", help="The unit of a time that is a number.")
@click.option(
    "--missing",
    type=click.Choice(["refuse", "interpolate"]),
    default="refuse",
    show_default=True,
    help="What becomes of a missing reading.",
)
@click.option("--valid-range", metavar="LOW,HIGH", help="Any other reading is missing.")
@data_options.for_reading
def rainflow(
    *,
    file: Sequence[Path],
    column: str,
    repeat: bool,
    time: Sequence[str],
    time_unit: str | None,
    missing: str,
    valid_range: str | None,
    **given: Any,
) -> None:
    """Count cycles to ASTM E1049, and print range,mean,count as CSV."""
    from cfcli.inputs.data.reader import read_table

    wanted = [_load(column, missing, valid_range, given["missing_values"])]
    wanted += [_clock(time, time_unit)] if time else []
    reading = data_options.reading_from(given)
    with data_options.explained_file(file[0]):
        table = read_table(data_options.data_files(file), tuple(wanted), reading)
        loads = _filled(table, file[0].name if len(file) == 1 else "the record")
    _print_cycles(loads, closed=repeat)


def _load(
    column: str, missing: str, valid_range: str | None, sentinels: Sequence[str]
) -> "WantedColumn":
    from cfcli.inputs.data.options import valid_range_of
    from cfcli.inputs.data.request import ColumnRole, WantedColumn
    from cfcli.inputs.schema import ANY
    from cfcli.inputs.units.quantities import BARE, NONE, read_quantity

    role = ColumnRole((NONE,), is_logged=True, may_be_missing=missing == "interpolate")
    valid = data_options.read_option(
        "--valid-range",
        valid_range,
        lambda text: valid_range_of(
            list(map(read_quantity, data_options.entries(text))), role, BARE
        ),
    )
    stated = tuple(each for text in sentinels for each in data_options.entries(text))
    return WantedColumn("load", (column,), role, BARE, valid or ANY, stated, states_unit=False)


def _clock(names: Sequence[str], unit: str | None) -> "WantedColumn":
    from cfcli.inputs.data.request import ColumnRole, WantedColumn
    from cfcli.inputs.units.quantities import BARE, TIME, Quantity, read_unit

    own = data_options.read_option(
        "--time-unit", unit, lambda u: Quantity(1, read_unit(u)).require(TIME)
    )
    role = ColumnRole((TIME,), is_clock=True)
    return WantedColumn("time", tuple(names), role, own.unit if own else BARE, states_unit=False)


def _filled(table: "Table", name: str) -> "Array":
    """Return the loads without gaps, and say on standard error how they were read."""
    import numpy as np

    from cfcli.inputs.data.filling import filling_remarks, interpolated

    loads, findings = table.columns["load"], table.findings
    if (is_missing := np.isnan(loads)).all():
        raise Invalid("has no valid reading", "every load is missing.", "check the column.")
    if is_missing.any():
        time = table.columns["time"] if "time" in table.columns else np.arange(float(loads.size))
        loads = interpolated(time, loads, is_missing)
    remarks = [*findings.remarks, *filling_remarks(table, name)]
    remarks += [f"the load {doubt.fault}: {doubt.cause[:-1]}" for _, doubt in findings.caveats]
    for rows in findings.graded_bad.values():
        remarks.append(
            f"{name} does not grade {table.row_names.of(rows)} as good, but they are counted"
        )
    for remark in remarks:
        say(f"Note: {remark}.")
    return loads


def _print_cycles(loads: "Array", *, closed: bool) -> None:
    import numpy as np

    from cfcli.laws.rainflow import count_cycles

    cycles = count_cycles(loads, closed=closed)
    deliver("range,mean,count\n")
    for start in range(0, cycles.first.size, _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        a, b = loads[cycles.first[part]], loads[cycles.second[part]]
        rows = np.column_stack([np.abs(a - b), (a + b) / 2, np.where(cycles.is_half[part], 0.5, 1)])
        deliver("".join(f"{r:.12g},{m:.12g},{n:g}\n" for r, m, n in rows.tolist()))
    halves = np.count_nonzero(cycles.is_half)
    counted = f"Counted {cycles.first.size - halves} whole and {halves} half cycles."
    if closed:
        say(f"{counted} The record recurs, so its residue is closed into whole cycles.")
    else:
        say(f"{counted} The residue counts as half cycles; --repeat would close it.")
