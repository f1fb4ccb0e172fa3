"""Prove from a trace that a value is concave in the inputs.

Where a concave margin has failed at a point, it has failed in a whole half-space beyond it. Its
failure region therefore has no island and no sliver. Sums of lognormal damages are of this kind.
"""

from collections.abc import Iterable
from functools import reduce
from operator import and_

from cfcli.graph.arrays import Real
from cfcli.graph.operation import Curvature
from cfcli.graph.tracing import Affine, Node, Trace, affine


def are_concave(trace: Trace, values: Iterable[Real]) -> bool:
    """Return whether all the values are proved to be concave. False may mean only no proof."""
    forms, known = list(map(affine, values)), dict[int, Curvature]()
    for index in trace.needed_by(forms):
        known[index] = _of_node(trace.nodes[index], known)
    return all(Curvature.CONCAVE in _of_form(form, known) for form in forms)


def _of_node(node: Node, known: dict[int, Curvature]) -> Curvature:
    if node.operation == "input":
        return Curvature.CONVEX | Curvature.CONCAVE
    if node.primitive is None:
        return Curvature.UNKNOWN
    return node.primitive.curvature(reduce(and_, (_of_form(a, known) for a in node.arguments)))


def _of_form(form: Affine, known: dict[int, Curvature]) -> Curvature:
    curvature = ~Curvature.LOG_CONVEX if form.offset < 0 else ~Curvature.UNKNOWN
    for index, weight in form.weights:
        curvature &= known[index] if weight > 0 else _negated(known[index])
    return curvature


def _negated(curvature: Curvature) -> Curvature:
    concave = Curvature.CONCAVE if Curvature.CONVEX in curvature else Curvature.UNKNOWN
    return concave | Curvature.CONVEX if Curvature.CONCAVE in curvature else concave
