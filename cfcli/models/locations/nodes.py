"""A finite element model as a part with locations: the nodes that a screening has picked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Row
from cfcli.graph.arrays import Array
from cfcli.inputs.scope import Scope
from cfcli.inputs.yaml.document import Fields, as_raw
from cfcli.loading.damage_constants import SENSITIVITY
from cfcli.loading.record.series import per_cent
from cfcli.models.definition import ModelDefinition, NodeScreening
from cfcli.models.locations.assembly import located_problem
from cfcli.models.locations.model import LocatedModel
from cfcli.models.sections import read_definition
from cfcli.quick_dataclass import dataclass

_NEGLIGIBLE = 1e-4  # of a damage


@dataclass(frozen=True, kw_only=True)
class NodeRow(Row):
    """The damage of one node at median inputs, for a post-processor to map onto its mesh."""

    table = "nodes"

    node: str
    at: float
    creep_damage: float
    fatigue_damage: float
    damage: float
    solved: int  # 1 if the node has a probability of its own, and otherwise 0


def screened_problem(kind: type[ModelDefinition], scope: Scope) -> Problem | None:
    """Screen the nodes, and return the problem of those that matter; or None after an error."""
    root = scope.document.root
    assert isinstance(root, Fields)
    # What this reading finds is found again at each node, unless it is an error.
    document = replace(scope.document, diagnostics=[])
    own = replace(
        scope, document=document, random=dict(scope.random), range_checks=[], caveats=[], remarks=[]
    )
    definition = read_definition(root, kind, own)
    scope.temperatures.correct_early()
    screening = definition.screen(own) if definition else None
    if screening is None or document.error_count:
        scope.document.diagnostics += document.diagnostics
        scope.random |= own.random
        return None
    names = [screening.names[node] for node in screening.solved]
    entries = [{"name": f"node {name}", "set": {"component.node": name}} for name in names]
    raw = as_raw({"scatter": "shared", "list": entries}, ("locations",))
    if (problem := located_problem(raw, kind, scope)) is None:
        return None
    assert isinstance(problem.model, LocatedModel)
    _add_screening(problem.model, screening, scope)
    return problem


def _add_screening(model: LocatedModel, screening: NodeScreening, scope: Scope) -> None:
    """Give the model the table of all nodes, and the bound on those that it does not solve."""
    damages, ratios = {name: each.copy() for name, each in screening.damages.items()}, []
    for site, node in zip(model.sites, screening.solved, strict=True):
        with np.errstate(all="ignore"):
            outputs = site.model.outputs(site.inputs.seen(scope.medians), [screening.age])
        for output in (each for each in outputs if each.name in damages):
            damages[output.name][node] = output.value
        if (screened := screening.damages["damage"][node]) > 0:
            ratios.append(damages["damage"][node] / screened)
    # An error that all nodes share changes no order, so only its spread widens the bound.
    rest = screening.rest * (max(ratios) / min(ratios) if ratios and min(ratios) > 0 else 1.0)
    count, error = len(screening.names), max((abs(each - 1) for each in ratios), default=0.0)
    model.unsolved_error = SENSITIVITY * max(rest - 1, 0.0)
    model.screened_rows = lambda: _rows(screening, damages)
    text = f"{len(model.sites)} of {count} nodes are solved, with one material for all"
    if len(model.sites) < count:
        effect = "the bounds allow for that" if rest > 1 + _NEGLIGIBLE else "they add nothing"
        text += (
            f"; at every age and input that was tried, no other has over {rest:.4g} times the "
            f"damage of the worst of these, so {effect}; the screened damages in the table nodes "
            f"are within {per_cent(max(error, _NEGLIGIBLE))} at the solved ones"
        )
    scope.remark(NoteCode.WHAT_IS_COUNTED, text, ("component",))


def _rows(screening: NodeScreening, damages: dict[str, Array]) -> Sequence[Row]:
    solved, columns = set(screening.solved), [each.tolist() for each in damages.values()]
    return [
        NodeRow(
            node=name,
            at=screening.age,
            solved=int(index in solved),
            **dict(zip(damages, values, strict=True)),
        )
        for index, (name, *values) in enumerate(zip(screening.names, *columns, strict=True))
    ]
