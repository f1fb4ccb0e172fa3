"""The options by which a command reads a data file. They are the keys that a case has for that."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from cfcli.cli.common import end_with, refuse, tell
from cfcli.inputs.errors import Diagnostic, Invalid
from cfcli.study.exit_status import Exit

if TYPE_CHECKING:
    from cfcli.inputs.data.reader import DataFile
    from cfcli.inputs.data.request import ReadOptions

Given = TypeVar("Given")
Read = TypeVar("Read")
Command = TypeVar("Command", bound=Callable[..., None])

_OPTIONS = (
    click.option(
        "--missing-values",
        metavar="VALUES",
        multiple=True,
        help="What stands for a missing reading, such as -9999,0.",
    ),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark, if it is unclear.",
    ),
    click.option("--header/--no-header", default=None, help="Whether the file has a header."),
    click.option(
        "--header-row", metavar="ROWS", help="The header's row, such as 3; or rows, as 3-4."
    ),
    click.option(
        "--skip-rows",
        metavar="ROWS",
        help="How many rows at the top hold no data; or a list, as [5,90-99].",
    ),
    click.option(
        "--date-order",
        type=click.Choice(["day_first", "month_first", "year_first"]),
        help="For dates such as 01/02/2024.",
    ),
    click.option(
        "--time-zone", metavar="NAME", help="The timestamps' zone, such as Europe/Berlin."
    ),
    click.option("--time-format", metavar="FORMAT", help="The form of unusual timestamps."),
    click.option(
        "--tag-column", metavar="NAME", help="The tags, in a table with a row per reading."
    ),
    click.option("--value-column", metavar="NAME", help="The values, in such a table."),
)


def for_reading(command: Command) -> Command:
    """Give a command the options that say how a data file is read."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def entries(text: str) -> list[str]:
    """Split a list such as 5,90-99, which may be in brackets."""
    return [each.strip() for each in text.strip().strip("[]").split(",")]


def read_option(name: str, given: Given | None, read: Callable[[Given], Read]) -> Read | None:
    """Read an option if it is given, or end the command with its error."""
    try:
        return None if given is None else read(given)
    except Invalid as invalid:
        refuse(name, f"the option {invalid.fault}", invalid.cause, invalid.fix)


def reading_from(given: Mapping[str, Any]) -> ReadOptions:
    """Gather the options of `for_reading`, which a command was given by name."""
    from cfcli.inputs.data.clock import read_time_format
    from cfcli.inputs.data.options import read_header_rows, read_row_ranges
    from cfcli.inputs.data.request import ReadOptions
    from cfcli.inputs.data.time_zones import read_time_zone

    header_row, skip_rows = given["header_row"], given["skip_rows"]
    is_count = skip_rows is not None and skip_rows.isdecimal()
    skipped = None if is_count or skip_rows is None else entries(skip_rows)
    header_rows = None if header_row is None else entries(header_row)
    return ReadOptions(
        **{key: given[key] for key in ("sheet", "decimal", "header", "date_order")},
        **{key: given[key] for key in ("tag_column", "value_column")},
        header_rows=read_option("--header-row", header_rows, read_header_rows) or (),
        skip_first=int(skip_rows) if is_count else 0,
        skip_rows=read_option("--skip-rows", skipped, read_row_ranges) or (),
        time_zone=read_option("--time-zone", given["time_zone"], read_time_zone),
        time_format=read_option("--time-format", given["time_format"], read_time_format),
    )


def data_files(paths: Sequence[Path]) -> tuple[DataFile, ...]:
    """Expand any pattern that the shell has left, as those of Windows do."""
    from cfcli.inputs.data.containers import natural_order
    from cfcli.inputs.data.reader import DataFile
    from cfcli.inputs.yaml.document import Document

    names, here = list[str](), Document("cfcli")
    for name in map(str, paths):
        found = [] if here.has_file(name) else sorted(here.files_like(name), key=natural_order)
        names += found or [name]
    return tuple(
        DataFile(Path(name), name if len(names) > 1 else Path(name).name) for name in names
    )


def as_flags(advice: str) -> str:
    """Turn advice on the keys of a case into the same advice on options."""

    def flag(found: re.Match[str]) -> str:
        key, value = found[1].replace("_", "-"), found[2]
        if key == "header":
            return "--no-header"
        if key == "column" and value.startswith("["):
            return " ".join(f"--time {name}" for name in entries(value))
        if key == "unit":
            return f"--time-unit {value}"
        return f"--{key} '{value}'" if value.startswith("[") else f"--{key} {value}"

    return re.sub(r'"([a-z_]+): ([^"]+)"', flag, advice).replace(" beside the file", "")


@contextmanager
def explained_file(place: Path) -> Iterator[None]:
    """End the command with a message if a data file cannot be read."""
    from cfcli.inputs.data.table import BadCells

    try:
        yield
    except BadCells as bad:
        tell(
            [
                Diagnostic(file=str(place), headline=e.fault, cause=e.cause, fix=as_flags(e.fix))
                for e in bad.faults
            ]
        )
        end_with(Exit.BAD_INPUT)
    except Invalid as invalid:
        refuse(place, f"the file {invalid.fault}", invalid.cause, as_flags(invalid.fix))
    except OSError as error:
        cause = f"{error.strerror}."
        refuse(error.filename or place, "the file cannot be read", cause, "check its path.")
