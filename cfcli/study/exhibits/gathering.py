"""What a report shows besides the tables, so that it can be made from result.json alone.

Exhibits illustrate: they have no error bounds, and no verdict rests on them. In a sweep they are
of its first point.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from cfcli.core.external import NotYetKnown
from cfcli.core.plots import CurvePlot, FitPlot, TablePlot
from cfcli.inputs.units.quantities import read_unit
from cfcli.probability.marginals import Truncated
from cfcli.report.result import Exhibits, Record, Result
from cfcli.study.exhibits import diagram, outputs_over_age
from cfcli.study.exhibits.updated_draws import UpdatedDraws
from cfcli.study.sweep import Study

_MOST_INPUTS = 500
_LINE = 100  # characters; a longer mapping or list is shown entry by entry
_LONGEST = 500
_Z95 = 1.6448536269514722


def with_exhibits(result: Result, study: Study) -> Result:
    """Return the result with all that a report shows besides its tables."""
    if (external := study.first.external) is not None and external.last_read:
        # Its plots show the surrogate that the last analysis left, and make no further call.
        study = replace(study, points=[replace(study.points[0], case=external.last_read[0])])
    draws = UpdatedDraws(study.first.problem, result)
    makers: dict[str, Callable[[Result, Study], Iterable[Record]]] = {
        "inputs": _inputs,
        "random_inputs": _random_inputs,
        "methods": _methods,
        "age_units": _age_units,
        "diagram": diagram.layout,
        "diagram_boundary": partial(diagram.boundary, draws),
        "diagram_points": partial(diagram.points, draws),
        "diagram_paths": partial(diagram.paths, draws),
        CurvePlot.exhibit: partial(_table_plots, CurvePlot),
        FitPlot.exhibit: partial(_table_plots, FitPlot),
        "courses": partial(outputs_over_age.records, draws),
        "maintenance_dates": _maintenance_dates,
    }
    exhibits: Exhibits = {"tables": {}, "notes": []}
    for name, make in makers.items():
        try:
            with np.errstate(all="ignore"):
                records = [_strict(record) for record in make(result, study)]
        except NotYetKnown:  # The analyses were resumed, or their program failed.
            continue
        except Exception as error:  # a picture must not cost a run its results
            exhibits["notes"].append(f"{name} could not be made ({type(error).__name__}: {error})")
        else:
            exhibits["tables"] |= {name: records} if records else {}
    return result | {"exhibits": exhibits}


def _strict(record: Record) -> Record:
    def stored(value: Any) -> Any:
        if value is None or isinstance(value, str | int):
            return value
        return float(f"{value:.7g}") if math.isfinite(value) else None

    return {column: stored(value) for column, value in record.items()}


def _inputs(result: Result, study: Study) -> Iterator[Record]:
    """The case as it was written, with any --set in place."""
    root: Any = study.source.document().root
    entries = [
        entry
        for key, raw in root.items()
        if key not in ("format", "title", "model") and raw is not None
        for entry in _entries(key, raw, is_section=True)
    ]
    # Each section has its share, so that a long one does not hide those after it.
    for section in root:
        own = [(path, text) for path, text in entries if path.partition(".")[0] == section]
        for path, text in own[:_MOST_INPUTS]:
            yield {"path": path, "value": text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"}
        if len(own) > _MOST_INPUTS:
            yield {"path": section, "value": f"… and {len(own) - _MOST_INPUTS} more entries"}


def _entries(path: str, raw: Any, *, is_section: bool = False) -> Iterator[tuple[str, str]]:
    text = _flow(raw)
    is_whole = (
        not isinstance(raw, dict | list)
        or (isinstance(raw, list) and not any(isinstance(item, dict | list) for item in raw))
        or (not is_section and (len(text) <= _LINE or path.startswith(("analyses.", "sweep."))))
    )
    if is_whole:
        yield path, text[1:-1] if isinstance(raw, dict | list) else text
        return
    for key, child in raw.items() if isinstance(raw, dict) else enumerate(raw):
        yield from _entries(f"{path}.{key}", child)


def _flow(raw: Any) -> str:
    if isinstance(raw, dict):
        return "{" + ", ".join(f"{key}: {_flow(value)}" for key, value in raw.items()) + "}"
    return f"[{', '.join(map(_flow, raw))}]" if isinstance(raw, list) else str(raw or "")


def _random_inputs(result: Result, study: Study) -> Iterator[Record]:
    problem = study.first.problem
    # Any input may be the one that inspections change most, and its plot needs these quantiles.
    most = None if problem.inspections else _MOST_INPUTS
    for name, law in list(problem.space.marginals.items())[:most]:
        if problem.is_own_chance(name):
            continue
        unit = problem.units[name]
        kind = type(law.parent if isinstance(law, Truncated) else law).__name__.lower()
        q05, q50, q95 = map(unit.express, law.from_normal(np.array([-_Z95, 0.0, _Z95])))
        yield {
            "variable": name,
            "distribution": kind + ", truncated" * isinstance(law, Truncated),
            "mean": unit.express(law.mean),
            "std": law.std / unit.factor,
            "q05": q05,
            "q50": q50,
            "q95": q95,
            "unit": unit.text,
        }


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
