"""Turn the calendar dates of inspections into ages of the part."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from cfcli.inputs.data.written import read_date
from cfcli.inputs.errors import Invalid
from cfcli.inputs.schema import Reader, scalar
from cfcli.inputs.units.quantities import Quantity, read_unit
from cfcli.quick_dataclass import dataclass

_START_OF_1970 = datetime(1970, 1, 1, tzinfo=UTC)
_DATE_FORM = {"type": "string"}
# Results show an age as it is. Five digits keep it within half a day up to 100 years.
_DIGITS = 5


@dataclass(frozen=True, slots=True)
class Date:
    """A day of the calendar, and perhaps a time of that day."""

    seconds: float  # since 1970

    def __str__(self) -> str:
        return (_START_OF_1970 + timedelta(seconds=self.seconds)).date().isoformat()

    def age_since(self, start: Date) -> Quantity:
        """Return the age in years of a part that entered service at `start`. Raises Invalid."""
        if self.seconds < start.seconds:
            cause = f"{self} is before in_service_since, which is {start}."
            fix = "check both dates. Give a reading of the new part the date of its entry."
            raise Invalid("is dated before the part entered service", cause, fix)
        year = read_unit("yr")
        years = year.express((self.seconds - start.seconds) / 3600)
        return Quantity(float(f"{years:.{_DIGITS}g}"), year)


def date_of(raw: Any) -> Date:
    """Read a date that a case writes out. Raises Invalid."""
    return Date(read_date(scalar(raw, "a date")))


WrittenDate = Annotated[Date, Reader(lambda raw, _: date_of(raw), _DATE_FORM)]
