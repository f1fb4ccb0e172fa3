"""What a report shows besides the tables, so that it can be made from result.json alone.

Exhibits illustrate: they have no error bounds, and no verdict rests on them. In a sweep the plots
are of the point that governs, or of the first if none does.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from cfcli.core.external import NotYetKnown
from cfcli.core.plots import CurvePlot, FitPlot, TablePlot
from cfcli.inputs.units.quantities import read_unit
from cfcli.report.result import Exhibits, Record, Result
from cfcli.study.exhibits import (
    basis,
    case_facts,
    causes,
    damage_sources,
    diagram,
    outputs_over_age,
    random_inputs,
    records,
    written_inputs,
)
from cfcli.study.exhibits.governing import GoverningPart
from cfcli.study.exhibits.updated_draws import UpdatedDraws
from cfcli.study.sweep import Study, SweepPoint


def with_exhibits(result: Result, study: Study) -> Result:
    """Return the result with all that a report shows besides its tables."""
    if (external := study.first.external) is not None and external.last_read:
        # Its plots show the surrogate that the last analysis left, and make no further call.
        study = replace(study, points=[replace(study.points[0], case=external.last_read[0])])
    draws = UpdatedDraws(study.first.problem, result)
    why, drawn = causes.Causes(result, study, draws), study
    if len(study.points) > 1 and (point := _governing_point(why)):
        drawn, draws = replace(study, points=[point]), UpdatedDraws(point.case.problem, result)
        why = replace(why, draws=draws)
    part = GoverningPart(draws, why, drawn)
    makers: dict[str, Callable[[Result, Study], Iterable[Record]]] = {
        "inputs": written_inputs.records,
        "random_inputs": random_inputs.records,
        "equations": basis.equations,
        "constants": basis.constants,
        "methods": _methods,
        "age_units": _age_units,
        "written_age": case_facts.written_age,
        "age_zero": case_facts.age_zero,
        "past_end": case_facts.past_end,
        "part_limit_states": case_facts.part_limit_states,
        "mechanisms": why.mechanisms,
        "main_inputs": why.main_inputs,
        "location_values": why.location_values,
    }
    of_plots: dict[str, Callable[[Result, Study], Iterable[Record]]] = {
        # As text, since the plots find the point's rows by all the digits of its values.
        "governing_point": lambda *_: (
            [] if drawn is study else [{"values": json.dumps(dict(drawn.points[0].columns))}]
        ),
        "diagram": diagram.layout,
        "diagram_boundary": partial(diagram.boundary, draws),
        "diagram_points": partial(diagram.points, draws),
        "diagram_paths": partial(diagram.paths, draws),
        CurvePlot.exhibit: partial(_table_plots, CurvePlot),
        FitPlot.exhibit: partial(_table_plots, FitPlot),
        "courses": partial(outputs_over_age.records, draws, why),
        "maintenance_dates": _maintenance_dates,
        "records": partial(records.layouts, part),
        "record_channels": partial(records.channels, part),
        "record_marks": partial(records.marks, part),
        "rainflow": partial(records.rainflow, part),
        "damage_by_block": partial(damage_sources.by_block, part),
        "damage_along_records": partial(damage_sources.along_records, part),
    }
    exhibits: Exhibits = {"tables": {}, "notes": []}
    for name, make in (makers | of_plots).items():
        try:
            with np.errstate(all="ignore"):
                own = drawn if name in of_plots else study
                rows = [_strict(record) for record in make(result, own)]
        except NotYetKnown:  # The analyses were resumed, or their program failed.
            continue
        except Exception as error:  # a picture must not cost a run its results
            exhibits["notes"].append(f"{name} could not be made ({type(error).__name__}: {error})")
        else:
            exhibits["tables"] |= {name: rows} if rows else {}
    return result | {"exhibits": exhibits}


def _governing_point(why: causes.Causes) -> SweepPoint | None:
    try:
        return why.point
    except Exception:  # The exhibits that need it meet the same error, and note it.
        return None


def _strict(record: Record) -> Record:
    def stored(value: Any) -> Any:
        if value is None or isinstance(value, str | int):
            return value
        return float(f"{value:.7g}") if math.isfinite(value) else None

    return {column: stored(value) for column, value in record.items()}


def _maintenance_dates(result: Result, study: Study) -> Iterator[Record]:
    """Yield the ages of the planned inspections, up to the oldest age of any analysis."""
    case, problem = study.first, study.first.problem
    if problem.maintenance is None:
        return
    oldest = max((age or problem.model.end or 0.0 for age in diagram.named_ages(case)), default=0.0)
    unit = next(iter(case.jobs.values())).age_unit
    for age in problem.maintenance.dates(problem.last_seen, oldest):
        yield {"at": unit.express(age), "at_unit": unit.text}


def _table_plots(kind: type[TablePlot], result: Result, study: Study) -> Iterator[Record]:
    """Yield the model's plots of one kind. A list of names is stored with commas between them."""
    for plot in study.first.problem.model.table_plots:
        if isinstance(plot, kind):
            yield {k: ",".join(v) if isinstance(v, tuple) else v for k, v in asdict(plot).items()}


def _methods(result: Result, study: Study) -> Iterator[Record]:
    meanings = {job.method.method: type(job.method).__doc__ for job in study.first.jobs.values()}
    for method, meaning in meanings.items():
        yield {"method": method, "meaning": (meaning or "").partition("\n")[0]}


def _age_units(result: Result, study: Study) -> Iterator[Record]:
    """So that analyses with different units of age can share an axis. The model's own is first."""
    own = read_unit(study.first.problem.model.clock or "")
    for text, factor in {own.text: own.factor, **study.age_units}.items():
        yield {"unit": text, "factor": factor}
