"""The facts about a case that its plain answers need, and that its tables do not hold."""

from collections.abc import Iterator

from cfcli.core.model import MultiLocationModel
from cfcli.report.result import Record, Result
from cfcli.study.sweep import Study


def part_limit_states(result: Result, study: Study) -> Iterator[Record]:
    """Yield the limit states of a part with locations that are not those of just one location."""
    problem = study.first.problem
    if isinstance(model := problem.model, MultiLocationModel):
        for name in problem.limit_states:
            if model.location_of(name) is None:
                yield {"limit_state": name}


def written_age(result: Result, study: Study) -> Iterator[Record]:
    """Yield the unit of the first age that the case writes, if it writes any."""
    if unit := study.first.written_age_unit:
        yield {"unit": unit}


def age_zero(result: Result, study: Study) -> Iterator[Record]:
    """Yield the date at which the part was new, if the case gives one that no sweep can change."""
    if (date := study.first.basis.age_zero) and len(study.points) == 1:
        yield {"date": date}


def past_end(result: Result, study: Study) -> Iterator[Record]:
    """Yield the age at which the loading's past ends. A sweep may change that, and so has none."""
    model = study.first.problem.model
    if model.past_end is not None and len(study.points) == 1:
        yield {"at": model.past_end, "at_unit": model.clock}
