"""The sections `inspections` and `maintenance` as a case writes them."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.inspections import MOST_PLANNED
from cfcli.inputs.ages import At, OneAge
from cfcli.inputs.data.section import Data
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import Reader, Switch, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.validation import read_as
from cfcli.inputs.values import Unread
from cfcli.inputs.yaml.document import Fields
from cfcli.models.inspections.dates import Date, WrittenDate, date_of
from cfcli.models.inspections.slips import date_as_age, needs_start, start_without_dates
from cfcli.models.inspections.technique import TechniqueSection

# Each is read from every sample, so more would take too long.
MOST_INSPECTIONS = 1000


def check_what_was_seen(keys: set[str], found: bool | None, technique: set[str]) -> None:
    """Raise Invalid unless these keys of a result, with those of a technique, make one finding."""
    has_size = bool(keys & {"measured", "above", "below"})
    if not has_size and found is None:
        fix = "give measured with error; found with detection; or above, below or both."
        raise Invalid("says nothing of what was seen", "it has no result.", fix)
    if "measured" in keys and keys & {"above", "below"}:
        cause = "a reading is either a number or a range."
        raise Invalid("has both measured and a bound", cause, "remove one of them.")
    if found is False and has_size:
        cause = "a flaw that was not found has no size."
        raise Invalid("has a size but found nothing", cause, "remove found, or the size.")
    if found is not None and "detection" not in technique:
        cause = (
            f"{'a find' if found else 'finding nothing'} tells of the flaw's size only through the "
            "probability of detection."
        )
        fix = 'add "detection: {type: log_logistic, a50: ..., a90: ...}".'
        raise Invalid('lacks "detection"', cause, fix)
    if "measured" in keys and "error" not in technique:
        cause = "no reading is exact, and its error decides how much it tells."
        raise Invalid('lacks "error"', cause, 'add "error: {std: ...}".')


def _age_or_date(raw: Any, scope: Scope) -> Any:
    """Read an age, or else a date."""
    try:
        return read_as(OneAge, raw, scope)
    except Invalid:
        if isinstance(raw, str) and date_as_age(raw):
            return date_of(raw)
        raise


class _InspectsSomething(TechniqueSection):
    in_service_since: WrittenDate | None = None
    """The date of the part's age zero, such as 2005-06-01. With it, `at` is a date too."""

    @override
    def check(self) -> None:
        TechniqueSection.check(self)
        if self.output is None and self.variable is None:
            cause = "it must say what was inspected."
            raise Invalid('lacks "output"', cause, 'add "output: NAME" or "variable: NAME".')


BAYES = Equation(
    "Inspections, by Bayes' rule",
    "p(X | seen) ∝ p(X) Π P(seen_k | X)",
    """
    p(X) is the distribution of the inputs X before the inspections. Each factor is the probability,
    or the density, of what inspection k saw in a part with those inputs. Every result is for the
    distribution on the left.
    """,
)


class InspectionEntry(_InspectsSomething):
    """One thing that was seen: a reading, a find, a no-find, or bounds."""

    stated_as = (BAYES,)

    at: Annotated[OneAge, Reader(_age_or_date, OneAge)] | None = None
    """The age of the part at the inspection, or its date. A variable may go without."""
    measured: Unread | None = None
    """The reading. It needs `error`."""
    found: Switch | None = None
    """Whether a flaw was found. It needs `detection`."""
    above: Unread | None = None
    """The reading was above this, as after a proof test."""
    below: Unread | None = None
    """The reading was below this."""

    @override
    def check(self) -> None:
        super().check()
        seen = set(self.given("measured", "above", "below"))
        check_what_was_seen(seen, self.found, set(self.given("detection", "error")))
        at: object = self.at
        if isinstance(at, Date) and self.in_service_since is None:
            raise needs_start(str(at), below=("at",))
        if self.in_service_since is not None and not isinstance(at, Date):
            raise start_without_dates('write a date as "at"')


class InspectionTable(Data, _InspectsSomething):
    """Readings by one technique, from a file.

    Its columns are at, and measured, found, above or below; and perhaps location and std. If
    measured lists several columns, each holds the readings of the location of its name.
    """

    stated_as = (BAYES,)

    @override
    def check(self) -> None:
        Data.check(self)
        _InspectsSomething.check(self)
        if self._points and (self.location is not None or "location" in (self.columns or {})):
            cause = "each of the columns under measured is the location of its own name."
            raise Invalid("gives the location twice", cause, "remove location, or name one column.")
        if self.in_service_since is None:
            return
        at = (self.columns or {}).get("at")
        if self.rows is None and (at is None or at.formula or at.unit.text):
            raise start_without_dates('name a column of dates, as in "at: {column: Date}"')

    @property
    def _points(self) -> tuple[str, ...]:
        """The columns of a sheet that has one for each location; none for any other table."""
        measured = (self.columns or {}).get("measured")
        names = (measured and measured.column) or ()
        return names if len(names) > 1 else ()

    def by_point(self) -> list[InspectionTable]:
        """Return a table for each column of readings, at its own location; or else just this."""
        columns, tables = self.columns or {}, []
        for name in dict.fromkeys(self._points):
            own = columns | {"measured": columns["measured"].model_copy(update={"column": (name,)})}
            tables.append(self.model_copy(update={"columns": own, "location": name}))
        return tables or [self]


def _read_entry(raw: Any, scope: Scope) -> InspectionEntry | InspectionTable:
    is_table = isinstance(raw, Fields) and bool(raw.keys() & {"file", "columns", "rows"})
    return (InspectionTable if is_table else InspectionEntry).model_validate(raw, context=scope)


WrittenEntry = Annotated[Any, Reader(_read_entry, union(InspectionEntry, InspectionTable))]
WrittenEntries = Annotated[list[WrittenEntry], EntryCount(most=MOST_INSPECTIONS)]


class MaintenanceSection(TechniqueSection):
    """Planned inspections, each of which retires or replaces a part with too large a flaw."""

    at: At | None = None
    """The ages of the planned inspections."""
    every: OneAge | None = None
    """The interval between them, counted from the last inspection. It takes the place of `at`."""
    repair_above: Unread | None = None
    """A part is removed if its reading is above this. By default, any flaw that is found has the
    part removed."""
    repair_below: Unread | None = None
    """A part is removed if its reading is below this, as for the thickness of a wall."""
    action: Literal["replace", "retire"] = "replace"
    """What follows when a part is removed. With replace, a new part takes its place. With retire,
    none does."""

    @override
    def check(self) -> None:
        super().check()
        for pair in (("at", "every"), ("repair_above", "repair_below")):
            if len(self.given(*pair)) > 1:
                cause = "one takes the place of the other."
                raise Invalid(f"has both {listed(pair, 'and')}", cause, "remove one of them.")
        judging = self.given("detection", "repair_above", "repair_below")
        if bool(judging) != bool(self.given("output", "variable")):
            if judging:
                cause = f"{listed(judging, 'and')} must have something to judge."
                raise Invalid('lacks "output"', cause, 'add "output: NAME".')
            fix = (
                "add detection, repair_above or repair_below; or remove output to renew every part."
            )
            raise Invalid("does not say which parts are removed", "it only names an output.", fix)
        if not self.given("repair_above", "repair_below"):
            for key in self.given("error", "bias"):
                cause = "no reading is compared with a limit."
                fix = "add repair_above, or remove it."
                raise Invalid("has no effect", cause, fix, below=(key,))
        if self.every and not self.every.values[0]:
            cause = "the inspections would never end."
            raise Invalid("is zero", cause, "give an interval above zero.", below=("every",))
        if self.at and len(self.at.values) > MOST_PLANNED:
            cause = f"a plan may have {MOST_PLANNED} inspections."
            raise Invalid("has too many ages", cause, "remove some.", below=("at",))
