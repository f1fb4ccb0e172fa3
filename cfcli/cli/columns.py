"""The command that shows how a data file is read, and prints a block for a case."""

from pathlib import Path
from typing import Any

import click

from cfcli.cli import data_options
from cfcli.cli.common import deliver
from cfcli.cli.options import PATH
from cfcli.inputs.errors import printable


@click.command()
@click.argument("file", type=PATH, help="A data file.")
@data_options.for_reading
def columns(file: Path, **given: Any) -> None:
    """Show how a data file is read, and print a columns block to paste into a case."""
    from cfcli.cli.column_block import block_of, description_of
    from cfcli.inputs.data.containers import members_of
    from cfcli.inputs.data.survey import survey

    reading = data_options.reading_from(given)
    stated = tuple(each for text in given["missing_values"] for each in data_options.entries(text))
    with data_options.explained_file(file):
        members = members_of(file, file.name)
        member = max(members, key=lambda each: len(each.start))  # a readme is short
        surveys = list(survey(member, reading, stated))
    lines = [f"{file.name} holds {len(members)} files, which are read as one table."] * (
        len(members) > 1
    )
    for each in surveys:
        lines += [*description_of(each, member), ""]
    largest = max(surveys, key=lambda each: each.rows or 0)
    if len(surveys) > 1:
        given["sheet"] = largest.layout.grid.sheet
    lines = [f"# {line}".rstrip() for line in lines]
    lines += block_of(largest, file.as_posix(), given)
    deliver("".join(f"{printable(line)}\n" for line in lines))
