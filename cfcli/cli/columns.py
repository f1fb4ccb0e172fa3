"""The command that shows how a data file is read, and prints a block for a case."""

from pathlib import Path
from typing import Annotated

import typer

from cfcli.cli import data_options as options
from cfcli.cli.common import deliver
from cfcli.inputs.errors import printable


def columns(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A data file.")],
    missing_values: options.MissingValues = None,
    sheet: options.Sheet = None,
    decimal: options.DecimalMark = None,
    header: options.HasHeader = None,
    header_row: options.HeaderRow = None,
    skip_rows: options.SkipRows = None,
    date_order: options.DateOrderOption = None,
    time_zone: options.TimeZone = None,
    time_format: options.TimeFormatOption = None,
    tag_column: options.TagColumn = None,
    value_column: options.ValueColumn = None,
) -> None:
    """Show how a data file is read, and print a columns block to paste into a case."""
    from cfcli.cli.column_block import block_of, description_of
    from cfcli.inputs.data.containers import members_of
    from cfcli.inputs.data.survey import survey

    reading = options.reading_from(context)
    stated = tuple(each for text in missing_values or () for each in options.entries(text))
    with options.explained_file(file):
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
        context.params["sheet"] = largest.layout.grid.sheet
    lines = [f"# {line}".rstrip() for line in lines]
    lines += block_of(largest, file.as_posix(), context.params)
    deliver("".join(f"{printable(line)}\n" for line in lines))
