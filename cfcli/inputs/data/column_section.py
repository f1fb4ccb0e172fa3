"""One entry of a table's `columns`, as a case writes it."""

from __future__ import annotations

from typing import Annotated, Any

from typing_extensions import override

from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import AnyQuantity, Reader, Section, scalar, unit_of
from cfcli.inputs.units.quantities import BARE, Unit
from cfcli.inputs.variables import FormulaText

TEXT_FORM = {"type": ["string", "number", "boolean"]}
TEXTS_FORM = {"anyOf": [TEXT_FORM, {"type": "array", "items": TEXT_FORM, "minItems": 1}]}


def read_texts(raw: Any) -> tuple[str, ...]:
    """Read one text, or a list of them."""
    if raw == []:
        raise Invalid("has too few entries", "it needs at least 1.", "add entries.")
    return tuple(str(scalar(each, "text")) for each in (raw if isinstance(raw, list) else [raw]))


Texts = Annotated[tuple[str, ...], Reader(lambda raw, _: read_texts(raw), TEXTS_FORM)]


class Column(Section):
    """One column of a table: where its numbers come from, and which of them are believed."""

    column: Texts | None = None
    """Its header, its tag, or its position from 1. A time may be a list such as [Date, Time], and
    so may the readings of an inspection, with a column for each location."""
    formula: FormulaText | None = None
    """A formula of other columns, such as pressure * 2.5. It takes the place of column."""
    unit: Annotated[Unit, unit_of(None)] = BARE
    """The unit of its numbers."""
    valid_range: Annotated[list[AnyQuantity], EntryCount(least=2, most=2)] | None = None
    """The lowest and the highest reading that is believed. Any other counts as missing."""
    missing_values: Texts = ()
    """Numbers or words that stand for a missing reading in this column."""

    @override
    def check(self) -> None:
        if len(self.given("column", "formula")) != 1:
            fault = 'lacks "column"' if self.column is None else "has both column and formula"
            cause = "its numbers are either read from the file, or computed from other columns."
            raise Invalid(fault, cause, 'give "column: NAME" or "formula: ...".')
        for key in (
            self.model_fields_set & {"valid_range", "missing_values"} if self.formula else ()
        ):
            fix = "give it to the columns that the formula uses, as entries of columns."
            raise Invalid("does not apply", "it is for readings.", fix, below=(key,))
