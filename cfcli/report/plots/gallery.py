"""All the plots of a result, in the order in which a report shows them."""

from __future__ import annotations

from collections import Counter

from cfcli.quick_dataclass import dataclass
from cfcli.report.plots import (
    bands,
    comparisons,
    convergence,
    costs,
    curves,
    damage_sources,
    diagram,
    due,
    fits,
    importance,
    outputs,
    plan,
    probability,
    rainflow,
    readings,
    records,
    sweeps,
    updated_inputs,
)
from cfcli.report.plots.canvas import Plot, to_svg
from cfcli.report.plots.view import View
from cfcli.report.result import Result
from cfcli.report.seal import PLOTS

_SOURCES = (
    sweeps.plots,
    probability.plots,
    comparisons.plots,
    due.plots,
    bands.plots,
    plan.plots,
    costs.plots,
    records.plots,
    rainflow.plots,
    damage_sources.plots,
    diagram.plots,
    outputs.plots,
    readings.plots,
    updated_inputs.plots,
    curves.plots,
    fits.plots,
    importance.plots,
    outputs.histograms,
    convergence.learning,
    convergence.plots,
)


@dataclass(frozen=True, slots=True)
class Picture:
    """A plot that has been drawn, with its caption."""

    kind: str
    file: str
    title: str
    caption: str
    svg: str
    is_wide: bool


def pictures(result: Result) -> tuple[list[Picture], list[str]]:
    """Return every plot of a result, and a note on each that could not be drawn."""
    view, counts = View(result), Counter[str]()
    drawn, faults = list[Picture](), list[str]()
    for source in _SOURCES:
        offered: list[Plot] = []
        try:
            offered += source(view)
        except Exception as error:
            kind = source.__module__.rpartition(".")[2]
            faults.append(f"Plots of {kind} could not be drawn ({type(error).__name__}: {error})")
        for plot in offered:
            counts[plot.kind] += 1
            file = f"{PLOTS}/{plot.kind}-{counts[plot.kind]}.svg"
            try:
                svg, caption = to_svg(plot, file)
            except Exception as error:
                faults.append(f"{plot.title} could not be drawn ({type(error).__name__}: {error})")
                continue
            caption += "" if source is sweeps.plots else f" {view.point_remark}"
            drawn.append(Picture(plot.kind, file, plot.title, caption.strip(), svg, plot.is_wide))
    return drawn, faults
