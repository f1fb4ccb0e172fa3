"""Put the random inputs of all locations into one space.

An input keeps its name, and so its underlying normal, wherever it is used. That normal is the same
at every location, unless the input is `varying`: then any two locations' normals have the
correlation `scatter`. A location that replaces a distribution only maps the normal to other values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cfcli.core.notes import NoteCode
from cfcli.inputs.correlations import Correlation, joint_distribution
from cfcli.inputs.errors import Invalid, choose_from, dotted, listed, quoted
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.scope import RandomQuantity, Scope, own_input
from cfcli.inputs.yaml.document import Fields, Raw
from cfcli.loading.blocks import random_inputs
from cfcli.loading.events.conditional import EVENT_NORMAL
from cfcli.models.locations.groups import LocationGroup, LocationInputs
from cfcli.models.locations.model import Site
from cfcli.models.locations.schema import Locations
from cfcli.models.locations.variants import Variant, random_quantities
from cfcli.probability.equicorrelated import EquicorrelatedInputs
from cfcli.probability.marginals import Marginal, Normal
from cfcli.probability.nataf import pearson_series
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

_MOST_COPIES = 100_000  # locations times the inputs that each has of its own; each takes a kilobyte
# A correlation that is out by this much moves even a probability of 1e-10 by under half a per cent.
_SAME_CORRELATION = 1e-4
_SHOWN = 10  # inputs that a note names
_LOAD_SECTIONS = ("loading", "events")


@dataclass(frozen=True, eq=False)
class JointInputs:
    """The random inputs of a part with many locations."""

    space: RandomSpace  # of the whole part
    quantities: Mapping[str, RandomQuantity]  # each input of that space, with its unit
    copies: EquicorrelatedInputs  # of any one location
    sites: Sequence[Site]


def join_inputs(
    locations: Locations, variants: Sequence[Variant], common: Variant, scope: Scope
) -> JointInputs | None:
    """Return the inputs of the whole part, or None after an error.

    The variants' groups get their own distributions, and `scope.random` gets every input.
    """
    errors = scope.document.error_count
    scope.random |= common.scope.random
    scope.own_inputs |= common.scope.own_inputs
    reshaped = set[str]()  # the inputs whose distribution is not the same everywhere
    for variant in variants:
        for name, outer in _names_in(variant).items():
            laws = random_quantities(variant, name)
            usual = scope.random.setdefault(outer, laws[0]).marginal
            reshaped |= {outer} if any(law.marginal != usual for law in laws) else set()
        scope.own_inputs |= variant.scope.own_inputs
    for name in sorted(n for n in scope.random if own_input(n) in scope.own_inputs):
        cause = "its parameters are random in one place and fixed in another."
        fix = "write its distribution once, and let the locations set the variables that it names."
        scope.error(locations.path, f"gives {name} two forms", cause, fix)
    varying = _varying(locations, variants, scope)
    _check_events(locations, variants, common, varying, scope)
    for variant in variants:
        _check_tailored(variant, variants[0], varying, locations.scatter, scope)
    root = scope.document.root
    assert isinstance(root, Fields)
    space = joint_distribution(root.get("correlations"), scope)
    if sum(len(v.entries) for v in variants) * len(varying | reshaped) > _MOST_COPIES:
        cause = f"locations times the inputs that vary may come to {_MOST_COPIES}."
        scope.error(locations.path, "has too many variables", cause, "list fewer as varying.")
    if scope.document.error_count > errors:
        return None
    sites, quantities, own = [], dict(scope.random), []
    for variant in variants:
        laws_of = {name: random_quantities(variant, name) for name in _names_in(variant)}
        variant.groups = [_with_marginals(group, laws_of, reshaped) for group in variant.groups]
        for group in variant.groups:
            for row, location in enumerate(group.locations):
                names, copied = dict(group.names), {}
                for name, outer in group.names.items():
                    law = laws_of[name][row if len(laws_of[name]) > 1 else 0]
                    if outer in varying or law.marginal != scope.random[outer].marginal:
                        names[name] = copied[outer] = f"{outer} at {location}"
                        quantities[names[name]] = law
                sites.append(
                    Site(group, row, LocationInputs(location, names, group.one(row).fixed))
                )
                own.append(copied)
    order = {entry.name: index for index, entry in enumerate(common.entries)}
    pairs = sorted(zip(sites, own, strict=True), key=lambda pair: order[pair[0].name])
    sites, own = [site for site, _ in pairs], [copied for _, copied in pairs]
    _check_correlations(root, space, reshaped, pairs, quantities, scope)
    of_normals = {n: Normal(0.0, 1.0) if n in reshaped else m for n, m in space.marginals.items()}
    copies = EquicorrelatedInputs(replace(space, marginals=of_normals), varying, locations.scatter)
    marginals = {name: quantity.marginal for name, quantity in quantities.items()}
    return JointInputs(copies.joint(own, marginals), quantities, copies, sites)


def _names_in(variant: Variant) -> dict[str, str]:
    """Return the random inputs of the variant's models, each with its name in the case."""
    return {name: outer for group in variant.groups for name, outer in group.names.items()}


def _with_marginals(
    group: LocationGroup, laws_of: Mapping[str, Sequence[RandomQuantity]], reshaped: set[str]
) -> LocationGroup:
    own = (name for name, outer in group.names.items() if outer in reshaped)
    return replace(group, marginals={n: [law.marginal for law in laws_of[n]] for n in own})


def _varying(locations: Locations, variants: Sequence[Variant], scope: Scope) -> set[str]:
    """Return the inputs that each location draws for itself."""
    given = [
        own_input(n) if own_input(n) in scope.own_inputs else n for n in locations.varying or ()
    ]
    for index, name in enumerate(given):
        if name not in scope.random:
            cause = "it is neither a random variable nor the path of a distribution."
            fault = f"names the unknown variable {quoted(name)}"
            invalid = Invalid(fault, cause, choose_from(name, scope.random))
            scope.reject((*locations.path, "varying", index), invalid)
        elif name in scope.behind_the_program:
            cause = f"the program takes {name}, and one call of it serves all the locations."
            fix = "give the program a variable for each location, and an output for each."
            scope.error((*locations.path, "varying", index), "cannot vary", cause, fix)
    if locations.scatter == 1:
        return set()
    if locations.varying:
        return set(given) & scope.random.keys()
    names = {name for variant in variants for name in _varying_by_default(variant)}
    if shared := sorted(names & scope.behind_the_program):
        text = f"all the locations share {listed(shared, 'and')}, since the program takes only one"
        scope.remark(NoteCode.INPUT_TAKEN_AS, f"{text} value of each")
        names -= scope.behind_the_program
    if not names:
        scope.remark(
            NoteCode.INPUT_TAKEN_AS, "no random input of the material differs between the locations"
        )
    elif any(name.partition(".")[0] != "material" for name in names) and not all(
        variant.definition and variant.definition.material_inputs(variant.scope) is not None
        for variant in variants[:1]
    ):
        shown = sorted(names)[:_SHOWN] + [f"{len(names) - _SHOWN} more"] * (len(names) > _SHOWN)
        scope.remark(
            NoteCode.INPUT_TAKEN_AS,
            f"each location draws {listed(shown, 'and')} for itself; if any of them is the same "
            "everywhere, list the others under locations.varying",
        )
    return names


def _varying_by_default(variant: Variant) -> Iterator[str]:
    """Yield all inputs but the loads, and but what is not known of a fitted law's constants.

    The parameters of a distribution describe all the locations, so they do not vary either.
    A load counts too where a location writes a whole distribution for it under `set`.
    """
    scope, definition, names = variant.scope, variant.definition, _names_in(variant)
    assert definition is not None
    if (own := definition.material_inputs(scope)) is None:
        loads = [section for key, section in definition if key in _LOAD_SECTIONS]
        others = [section for key, section in definition if key not in _LOAD_SECTIONS]
        shared = (random_inputs(loads, scope) - random_inputs(others, scope)) | scope.redrawn
        own = (
            frozenset(n for n in names if not n.startswith("locations.")) - shared - {EVENT_NORMAL}
        )
    written = {
        str(path[1]) if path[0] == "variables" else dotted(path)
        for path, raw in variant.entries[0].changes.items()
        if isinstance(raw, Fields) and "distribution" in raw
    }
    # A variable that no model reads, such as the bias of an instrument, is not a location's own.
    root, idle = scope.document.root, scope.variables.keys() - scope.used
    correlated = {str(n) for each in _correlations(root) for n in each.get("between") or ()}
    own = own - (idle - correlated) - scope.parameters
    written |= {own_input(name) for name in written} & scope.own_inputs.keys()
    for name, outer in names.items():
        if (name in own and not scope.random[name].is_epistemic) or outer in written:
            yield outer


def _correlations(root: Raw) -> list[Fields]:
    entries = root.get("correlations") if isinstance(root, Fields) else None
    return (
        [each for each in entries if isinstance(each, Fields)] if isinstance(entries, list) else []
    )


def _check_events(
    locations: Locations,
    variants: Sequence[Variant],
    common: Variant,
    varying: set[str],
    scope: Scope,
) -> None:
    """Report what would give each location events of its own."""
    root = common.scope.document.root
    assert isinstance(root, Fields)
    if "events" not in root or common.definition is None:
        return
    # Reading the section again shows which variables it uses.
    quiet = replace(common.scope.document, diagnostics=[])
    probe = replace(common.scope, document=quiet, used=set(), range_checks=[], caveats=[])
    probe.read(type(common.definition).model_fields["events"].annotation, root["events"], ())
    formulas = (probe.variables.get(name) for name in probe.used)
    behind = (each.leaves | each.parts.keys() for each in formulas if isinstance(each, Formula))
    inline = {name for name in scope.random if name.startswith("events.")}
    used = probe.used.union(*behind, inline, scope.redrawn, [EVENT_NORMAL])
    paths = (path for variant in variants for path in variant.entries[0].changes)
    replaced = {str(path[1]) for path in paths if path[0] == "variables"}
    for name in sorted(used & (varying | replaced)):
        cause = f"{name} belongs to the events, and the same events strike every location."
        fix = "give each location a factor on what the events do."
        scope.error(locations.path, f"makes {name} differ", cause, fix)


def _check_tailored(
    variant: Variant, first: Variant, varying: set[str], correlation: float, scope: Scope
) -> None:
    """Report normals that locations share in part, but that mean something else in each model."""
    assert variant.definition is not None
    assert first.definition is not None
    for path in variant.definition.unlike_scatters(first.definition):
        normals = {name for name in variant.scope.random if name.startswith(f"{dotted(path)}.")}
        if correlation > 0 or not normals <= varying:
            scope.error(
                path,
                f"cannot be shared by {first.entries[0].name} and {variant.entries[0].name}",
                "it is reduced over the loads of each, and set makes those or the scatter differ.",
                "scale the loading by stress_factor in place of set; or use scatter: independent.",
            )


def _check_correlations(
    root: Fields,
    space: RandomSpace,
    reshaped: set[str],
    sites: Sequence[tuple[Site, Mapping[str, str]]],
    quantities: Mapping[str, RandomQuantity],
    scope: Scope,
) -> None:
    """Report a Pearson correlation that a location's own distribution would change.

    Every location keeps the correlation of the normals. `sites` has the copies of each.
    """
    index = {name: i for i, name in enumerate(space.names)}
    for number, raw in enumerate(root.get("correlations") or () if reshaped else ()):
        entry: Correlation = scope.read(Correlation, raw, ("correlations", number))
        pair = [name.replace("[", ".").replace("]", "") for name in entry.between]
        if entry.space == "normal" or reshaped.isdisjoint(pair):
            continue
        places: dict[tuple[Marginal, ...], str] = {}
        for site, copied in sites:
            places.setdefault(tuple(quantities[copied.get(n, n)].marginal for n in pair), site.name)
        for laws, location in places.items():
            rho = pearson_series(*laws)(space.correlation[index[pair[0]], index[pair[1]]])
            if abs(rho - entry.rho) > _SAME_CORRELATION:
                cause = f"with the distributions there, the same normals give {rho:.4g}."
                fix = 'add "space: normal", to correlate the normals at every location.'
                scope.error(entry.path, f"does not hold at {location}", cause, fix)
                break
