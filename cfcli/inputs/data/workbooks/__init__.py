"""The sheets of a workbook as grids, in which each cell is what a person sees in it.

calamine reads every kind of workbook, but gives an error cell as empty, hides the per cent format,
and stores a sheet densely, so that one stray cell takes gigabytes. It serves only for xlsb here.
"""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from typing_extensions import override

from cfcli.inputs.data.containers import too_large
from cfcli.inputs.data.grid import Grid, Line, Sheets
from cfcli.inputs.data.headings import folded
from cfcli.inputs.errors import Invalid, choose_like, listed, quoted
from cfcli.quick_dataclass import dataclass

_LARGEST_UNPACKED = 4e9  # bytes


@dataclass(eq=False, kw_only=True)
class SheetGrid(Grid):
    """One sheet of a workbook."""

    sheet: str
    kind: str
    rows: Callable[[], Iterator[Line]]

    def __post_init__(self) -> None:
        self.description = f"the sheet {quoted(self.sheet)} of an {self.kind} workbook"
        self.hides_formats = self.kind == "xlsb"

    @override
    def lines(self) -> Iterator[Line]:
        with _explained():
            yield from self.rows()


def sheets_of(content: bytes, wanted: str | None) -> list[Grid]:
    """Return the wanted sheet, or all of them. Raises Invalid."""
    with _explained():
        kind, sheets = _opened(content)
    names = [name for name in sheets if wanted is None or folded(name) == folded(wanted)]
    if wanted is not None and not names:
        cause = f"its sheets are {listed(sheets, 'and')}."
        raise Invalid(f"has no sheet {quoted(wanted)}", cause, choose_like(wanted, sheets))
    return [SheetGrid(sheet=name, kind=kind, rows=sheets[name]) for name in names]


def _opened(content: bytes) -> tuple[str, Sheets]:
    from cfcli.inputs.data.workbooks import binary, ods, xlsx

    if not content.startswith(b"PK"):
        return "xls", binary.xls_sheets(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED:
        raise too_large(_LARGEST_UNPACKED)
    if "content.xml" in archive.namelist():
        return "ods", ods.sheets(archive)
    if "xl/workbook.bin" in archive.namelist():
        return "xlsb", binary.xlsb_sheets(content)
    return "xlsx", xlsx.sheets(archive)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (Invalid, MemoryError):
        raise
    except Exception as error:  # a damaged file makes the parsers raise nearly anything
        fix = "save it again as xlsx, without a password."
        raise Invalid("is not a workbook that can be read", f"{error}.", fix) from None
