"""The key `epistemic`, which says what random inputs stand for a lack of knowledge."""

from __future__ import annotations

from collections.abc import Iterable

from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.schema import Words
from cfcli.inputs.scope import Scope, own_input
from cfcli.inputs.yaml.document import Raw


def epistemic_inputs(raw: Raw, names: Iterable[str], scope: Scope) -> dict[str, str]:
    """Return those of a problem's inputs that are epistemic, each with the entry it counts under.

    The constants of one fitted law are one entry, and so are the copies of an input at locations.
    """
    entries = {name: _law_of(name) for name, random in scope.random.items() if random.is_epistemic}
    written = [] if raw is None else scope.read(list[Words], raw, ("epistemic",)) or []
    for index, name in enumerate(written):
        try:
            entries |= _marked(name.replace("[", ".").replace("]", ""), scope)
        except Invalid as invalid:
            scope.reject(("epistemic", index), invalid)
    originals = {name: name if name in entries else name.partition(" at ")[0] for name in names}
    return {name: entries[each] for name, each in originals.items() if each in entries}


def _law_of(name: str) -> str:
    """Return the path of the law whose constant this is; or the name itself, if it is a heat's."""
    path, of, source = name.partition(" of ")
    law, _, last = path.rpartition(".")
    return f"{law}{of}{source}" if last.startswith("fit") else name


def _marked(name: str, scope: Scope) -> dict[str, str]:
    found = scope.variables.get(name)
    if name in scope.random:
        marked = {name: _law_of(name) if scope.random[name].is_epistemic else name}
    elif (own := own_input(name)) in scope.random and own in scope.own_inputs:
        # To know such a variable is to know its parameters too.
        marked = {each: each for each in scope.own_inputs[own] & scope.random.keys()} | {own: name}
    elif any(r.is_epistemic and n.startswith(f"{name}.") for n, r in scope.random.items()):
        return {}  # The constants of a law count already.
    elif found is None and name in scope.variables:
        return {}  # Its own error has been reported.
    else:
        raise _not_random(name, scope)
    if loads := sorted(marked.keys() & scope.redrawn):
        cause = f"{loads[0]} is drawn anew for each event, so it has no one value to learn."
        fix = "make a parameter of its distribution a random variable, and list that."
        raise Invalid("cannot be epistemic", cause, fix)
    return marked


def _not_random(name: str, scope: Scope) -> Invalid:
    found = scope.variables.get(name)
    if isinstance(found, Formula) and (behind := sorted(found.leaves & scope.random.keys())):
        fix = f"list those of {listed(behind, 'and')} that stand for a lack of knowledge."
        return Invalid("has no distribution", f"{name} is a formula.", fix)
    if found is not None:
        fix = "give it a distribution that says what is known of it, or remove it here."
        return Invalid("has no distribution", f"{name} is fixed.", fix)
    return Invalid(
        f"names the unknown variable {quoted(name)}",
        "it is neither a variable, nor the path of a distribution or of a law with uncertain "
        "constants.",
        choose_from(name, scope.random) if scope.random else "define it under variables.",
    )
