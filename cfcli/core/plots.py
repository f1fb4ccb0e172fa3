"""The pictures that a model may offer for its report, in terms that say nothing of its physics.

The study stores them with the result, and the report draws them without knowing the model.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from cfcli.core.event import Age
from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class DiagramLayout:
    """The words and the scales of a failure diagram."""

    title: str
    x_label: str
    y_label: str
    boundary: str  # what the field calls the boundary, such as "envelope"
    utilisation: str  # likewise for `DiagramPoint.utilisation`, such as "normalised damage"
    spans_decades: bool = False  # whether it is drawn on logarithmic axes too
    remark: str = ""  # any further sentences for its caption


class DiagramPoint(NamedTuple):
    """The coordinates that place each sample on a failure diagram."""

    x: Real
    y: Real
    utilisation: Real  # its distance from the origin, over the boundary's along the same ray


class FailureDiagram(ABC):
    """A plane in which a part is a point, and fails on or beyond a boundary round the origin."""

    layout: DiagramLayout
    limit_states: tuple[str, ...] = ("failure",)  # those whose design points lie on its boundary

    @abstractmethod
    def boundary(self, x: Inputs) -> Array:
        """Return the boundary for one set of inputs, as the vertices of a line, shaped (2, n)."""

    @abstractmethod
    def point(self, x: Inputs, age: Age, limit_state: str = "failure") -> DiagramPoint:
        """Return where the samples lie at this age, as one of the `limit_states` judges them.

        The age None is the end of the loading.
        """

    def paths(self, x: Inputs) -> dict[str, Array]:
        """Return the lines along which one part moves as it ages, by name, each shaped (2, n)."""
        return {}


@dataclass(frozen=True, slots=True, kw_only=True)
class CurvePlot:
    """How to draw some columns of one of the tables that `Model.curves` gives."""

    exhibit: ClassVar[str] = "curve_plots"

    kind: str  # the start of its file's name
    title: str
    table: str
    x: str = "at"  # the column along the x axis
    x_label: str = ""  # empty for the age
    columns: tuple[str, ...]  # each is one curve
    y_label: str
    y_factor: float = 1.0  # from the table's unit to that of the label
    is_log: bool = False  # on both axes; otherwise the y axis is so only where it spans decades
    caption: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class FitPlot:
    """How to draw a fitted law against its tests, from the tables of residuals and predictions."""

    exhibit: ClassVar[str] = "fit_plots"

    response: str  # what the tests measured, such as "life"
    plain_unit: str = ""  # how to call the response's unit where it is a plain number
    conditions: tuple[str, ...]  # of the tests; the first of them that varies gets the y axis


TablePlot = CurvePlot | FitPlot
