"""Write small data files in every format, and read them as a case would."""

import io
import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

import openpyxl
import pytest
import xlwt

from cfcli.inputs.data.reader import DataFile, read_table
from cfcli.inputs.data.request import ColumnRole, ReadOptions, WantedColumn
from cfcli.inputs.data.table import BadCells
from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import BARE, NONE, TIME, read_unit

from support.helpers import errors, load

NUMBER, CLOCK = ColumnRole((NONE,)), ColumnRole((TIME,), is_clock=True)
LOGGED = ColumnRole((NONE,), is_logged=True, may_be_missing=True)


def saved(folder, content, name="log.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def wanted(name, role=NUMBER, unit=""):
    names = tuple(map(str, name)) if isinstance(name, list) else (str(name),)
    return WantedColumn(" ".join(names), names, role, read_unit(unit) if unit else BARE)


def read(paths, *columns, **reading):
    """A column is a name, a position, or a Wanted."""
    paths = paths if isinstance(paths, list) else [paths]
    columns = [each if isinstance(each, WantedColumn) else wanted(each) for each in columns]
    files = tuple(DataFile(path, path.name) for path in paths)
    return read_table(files, tuple(columns), ReadOptions(**reading))


def values(table):
    return [column.tolist() for column in table.columns.values()]


def refusal(*arguments, **reading):
    with pytest.raises((Invalid, BadCells)) as raised:
        read(*arguments, **reading)
    return getattr(raised.value, "faults", [raised.value])[0]


class Formatted:
    """A stored number with the format that shows it."""

    def __init__(self, number, code):
        self.number, self.code = number, code


def xlsx(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Lab {number}")
        for r, row in enumerate(rows, start=1):
            for c, cell in enumerate(row, start=1):
                made = sheet.cell(r, c, getattr(cell, "number", cell))
                if isinstance(cell, Formatted):
                    made.number_format = cell.code
    book.save(content)
    return content.getvalue()


def xls(*sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.add_sheet(f"Lab {number}")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if isinstance(cell, datetime):
                    cell = Formatted(cell, "dd.mm.yyyy hh:mm")
                elif isinstance(cell, timedelta):
                    cell = Formatted(cell / timedelta(days=1), "[h]:mm:ss")
                if isinstance(cell, Formatted):
                    sheet.write(r, c, cell.number, xlwt.easyxf(num_format_str=cell.code))
                elif str(cell).startswith("#"):
                    sheet.row(r).set_cell_error(c, cell)
                elif cell is not None:
                    sheet.write(r, c, xlwt.Formula(cell[1:]) if str(cell)[0] == "=" else cell)
    book.save(content)
    return content.getvalue()


def _ods_cell(cell):
    if isinstance(cell, Formatted):
        kind = "percentage" if cell.code.endswith("0%") else "float"
        return f'<t:table-cell o:value-type="{kind}" o:value="{cell.number}"/>'
    if isinstance(cell, datetime):
        return f'<t:table-cell o:value-type="date" o:date-value="{cell.isoformat()}"/>'
    if isinstance(cell, timedelta):
        hours, seconds = divmod(cell.total_seconds(), 3600)
        return f'<t:table-cell o:value-type="time" o:time-value="PT{hours:.0f}H00M{seconds}S"/>'
    if isinstance(cell, int | float):
        return f'<t:table-cell o:value-type="float" o:value="{cell}"/>'
    if cell is None or cell.startswith("="):
        return "<t:table-cell/>" if cell is None else f'<t:table-cell t:formula="of:{cell}"/>'
    stored = 't:formula="of:=1/0" o:value-type="float" o:value="0"'  # as OpenOffice saves an error
    kind = stored if cell.startswith("#") else 'o:value-type="string"'
    return f"<t:table-cell {kind}><x:p>{escape(cell)}</x:p></t:table-cell>"


def ods(*sheets, below=""):
    """`below` is XML that follows the rows of the last sheet."""
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in {"o": "office", "t": "table", "x": "text"}.items()
    )
    tables = [
        f'<t:table t:name="Lab {number}">'
        + "".join(f"<t:table-row>{''.join(map(_ods_cell, row))}</t:table-row>" for row in rows)
        + below * (number == len(sheets) - 1)
        + "</t:table>"
        for number, rows in enumerate(sheets)
    ]
    body = f"<o:body><o:spreadsheet>{''.join(tables)}</o:spreadsheet></o:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"<o:document-content {spaces}>{body}</o:document-content>",
        }
    )


WORKBOOKS = {"xlsx": xlsx, "xls": xls, "ods": ods}


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in members.items():
            archive.writestr(name, each)
    return content.getvalue()


def warnings_of(case):
    return [f"{each.headline}: {each.cause} {each.fix}" for each in load(case).warnings]


def error_of(case):
    first = errors(case)[0]
    return f"{first.headline}: {first.cause} {first.fix}"
