"""The schema of a calibration case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.calibration import columns
from cfcli.calibration.coordinates import fit_parameters
from cfcli.calibration.earlier import EarlierFit
from cfcli.calibration.model import CalibrationModel, CandidatesModel
from cfcli.calibration.response import KINDS, LAW_CLASSES, LAWS, Response
from cfcli.calibration.scatter import read_heat_std, read_stds
from cfcli.core.equations import Equation
from cfcli.core.notes import as_text
from cfcli.inputs.data.table import Table
from cfcli.inputs.data.written import Written
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, KeyPath, Reported, dotted, listed
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.schema import POSITIVE, Identifier, Section, read_choice
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, NONE, STRESS, Unit
from cfcli.inputs.values import Value, value
from cfcli.inputs.yaml.document import Fields, as_raw
from cfcli.materials.fittable import FittableLaw
from cfcli.materials.law_file import Unread
from cfcli.materials.life.law import HEAT_KEYS
from cfcli.materials.life.table import LifeTable
from cfcli.materials.specimens import Specimens, in_amplitudes
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.quick_dataclass import dataclass

_MOST_CANDIDATES = 12


@dataclass(frozen=True, eq=False)
class _ReadLaw:
    """One law of the case, with the tests as it reads them and the variables that it uses."""

    response: Response
    raw: Fields
    tests: Table
    variables: frozenset[str]


LIKELIHOOD = Equation(
    "The likelihood of the tests",
    """
    z_i = (ln y_i − ln m_i) / s
    likelihood = Π φ(z_i) / s over the failures,  times Π (1 − Φ(z_i)) over the run-outs
    """,
    """
    y_i is the life or the rate of a test, m_i the law's value for it, and s the `log_std`. With
    `std` in its place, z_i = (y_i − m_i) / s. φ and Φ are the standard normal density and
    distribution function. The tests of one heat share a normal offset in ln m_i, with the scatter
    `heat_log_std`, over which the likelihood is averaged.
    """,
)


class Calibration(ModelDefinition):
    """Fit the constants of a law to tests."""

    stated_as = (LIKELIHOOD,)

    model: Literal["calibration"]
    law: Unread = None
    """The law to fit: a life law, norton or paris. Write fit, or {prior: ...}, in place of each
    constant that is to be found."""
    candidates: (
        Annotated[dict[Identifier, Unread], EntryCount(least=2, most=_MOST_CANDIDATES)] | None
    ) = None
    """Several named laws to fit, in place of one law. They are ranked by Akaike's information
    criterion (AIC), which weighs the fit against the number of constants."""
    data: Specimens
    """The tests: a file with its columns, or rows."""
    log_std: Unread = None
    """The scatter of ln life: fit (the default), a value, {prior: ...}, or by_level for a table."""
    heat_log_std: Unread = None
    """The scatter between the tests' heats: fit (the default), a value, or {prior: ...}."""
    std: Unread = None
    """The standard deviation of a normal error on the life itself, in place of log_std."""
    elastic_modulus: Unread = None
    """Young's modulus. Needed by coffin_manson."""
    prior: EarlierFit | None = None
    """An earlier fit, which the tests here add to."""
    predict: Written | None = None
    """Further conditions to predict at, such as {stress: 80 MPa, temperature: 570 degC}."""
    strength_at: Written | None = None
    """Lives at which to find the strength, such as {life: 100000 h, temperature: 600 degC}."""

    is_fitted = True

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        errors = scope.document.error_count
        try:
            model = self._model(scope, errors)
        except Reported:
            return None
        return None if scope.document.error_count > errors else model

    def _model(self, scope: Scope, errors: int) -> CalibrationModel | CandidatesModel:
        """Return the model, or raise `Reported`. `errors` is how many were reported before."""
        raws = self._laws_by_path(scope)
        if (tests := self.data.read_tests(scope)) is None:
            raise Reported
        before = set(scope.used)
        modulus = None
        if self.elastic_modulus is not None:
            kind = Annotated[Value, value(STRESS, POSITIVE)]
            modulus = scope.read(kind, self.elastic_modulus, ("elastic_modulus",))
        of_modulus = scope.used - before
        laws = [self._law(raw, path, tests, modulus, scope) for path, raw in raws.items()]
        self._check_alike(laws, scope)
        before, first = set(scope.used), laws[0]
        written: dict[str, Any] = {"elastic_modulus": self.elastic_modulus}
        stds = read_stds(self.log_std, self.std, [law.response for law in laws], written, scope)
        heat_std = read_heat_std(self.heat_log_std, self.data, tests, written, scope)
        shared = of_modulus | (scope.used - before)
        requested, strength_at = None, None
        if self.candidates is not None:
            strength_at = columns.usual_strength_at([law.response for law in laws], first.tests)
        for law in laws:  # Each checks that it has the conditions that it needs.
            if self.predict is not None:
                requested = columns.read_predict(self.predict, law.response, scope)
            if self.strength_at is not None:
                strength_at = columns.read_strength_at(self.strength_at, law.response, scope)
        for name in scope.random:
            path: KeyPath = tuple(name.split(".")) if "." in name else ("variables", name)
            cause = "a fit takes constants, and finds the scatter itself."
            scope.error(path, "is random", cause, "write {prior: {distribution: ...}}.")
        if scope.document.error_count > errors:
            raise Reported
        fits = {}
        for law in laws:
            response, path = law.response, law.response.law.path
            variables = self._variables(law.variables | shared, scope)
            own = written | {"law": law.raw, "variables": variables}
            unknowns = {
                place: unknown
                for place, unknown in scope.unknowns.items()
                if (place[0] != "candidates" or place[:2] == path)
                and (place[0] != "variables" or place[1] in (variables or ()))
            }
            if not unknowns:
                fix = "write fit for one."
                scope.error(path, "has nothing to fit", "all its constants are given.", fix)
                raise Reported
            parameters, earlier = fit_parameters(unknowns, response, law.tests), None
            if self.prior is not None:
                earlier, parameters = self.prior.read(parameters, response, law.tests, own, scope)
            # In its tables and in its file, a candidate's constants are named as any law's are.
            names = [p.name.replace(f"{dotted(path)}.", "law.", 1) for p in parameters]
            fits[str(path[-1])] = CalibrationModel(
                response=response,
                tests=law.tests,
                requested=requested,
                strength_at=strength_at,
                parameters=[replace(p, name=n) for p, n in zip(parameters, names, strict=True)],
                input_names=[p.name for p in parameters],
                stds=stds,
                heat_std=heat_std,
                written=own,
                earlier_file=earlier,
                case_warning=as_text(scope.caveats),
            )
        return fits["law"] if self.candidates is None else CandidatesModel(fits)

    def _laws_by_path(self, scope: Scope) -> Mapping[KeyPath, Any]:
        """Return the law or the candidates as they are written, or raise `Reported`."""
        if self.candidates is None and self.law is not None:
            return {("law",): self.law}
        if self.candidates is None:
            cause = "it is the law to fit; candidates gives several in its place."
            scope.lacks((), "law", cause, "{type: ...}")
        elif given := self.given("law", "prior"):
            cause = "it is for one law, and the case has candidates."
            scope.error((given[0],), "does not apply", cause, "remove it, or candidates.")
        elif len({name.casefold() for name in self.candidates}) < len(self.candidates):
            cause = "some systems would give both the same law file."
            scope.error(("candidates",), "has names that differ only in case", cause, "rename one.")
        else:
            return {("candidates", name): raw for name, raw in self.candidates.items()}
        raise Reported

    def _law(
        self, raw: Any, path: KeyPath, tests: Table, modulus: Value | None, scope: Scope
    ) -> _ReadLaw:
        """Read one law and check it against the tests, or raise `Reported`."""
        errors = scope.document.error_count
        try:
            kind = read_choice(raw, "type", KINDS) or (
                "creep_life" if "stress" in tests.columns else "fatigue_life"
            )
        except Invalid as invalid:
            scope.reject(path, invalid)
            raise Reported from None
        if issubclass(LAW_CLASSES[kind][raw["type"]], LifeTable) and "levels" not in raw:
            raw = as_raw({**raw, "levels": _levels(in_amplitudes(tests))}, raw.path)
        used_before, scope.used = scope.used, set()
        law: FittableLaw | None = scope.read(Annotated[Section, LAWS[kind]], raw, path)
        used, scope.used = frozenset(scope.used), scope.used | used_before
        if law is None:
            raise Reported
        if law.needs_modulus and self.elastic_modulus is None:
            scope.lacks((), "elastic_modulus", f"{raw['type']} depends on it.")
        for key in (key for key in HEAT_KEYS if key in raw):
            cause = "it is for an assessment, and a fit finds the heats in its data."
            scope.error((*path, key), "does not apply", cause, "give data a column heat.")
        for key in law.cut_offs:
            if (place := (*law.path, key)) in scope.unknowns:
                cause = "the likelihood jumps with it."
                scope.error(place, "cannot be fitted", cause, "give its value.")
        has_frequency = "frequency" in law.optional_conditions and "frequency" in tests.columns
        in_cycles = has_frequency and tests.units.get("life", BARE).dimension == NONE
        response = Response(kind, law, modulus, in_cycles)
        tests = columns.as_law_reads(tests, response)
        columns.check_tests(response, tests, self.data.path, scope)
        try:
            law.check_fit()
            if scope.document.error_count == errors:
                law.check_tests(tests, scope.medians)
        except Invalid as invalid:
            scope.reject(law.path, invalid)
        return _ReadLaw(response, raw, tests, used)

    def _check_alike(self, laws: list[_ReadLaw], scope: Scope) -> None:
        """Raise `Reported` unless all the laws give the same response to the same load."""
        kinds = {f"{law.response.kind} against {law.response.driver}" for law in laws}
        if len(kinds) > 1:
            cause = f"they give {listed(sorted(kinds), 'and')}."
            scope.error(("candidates",), "cannot be compared", cause, "give each its own case.")
            raise Reported

    def _variables(self, used: frozenset[str], scope: Scope) -> dict[str, Any] | None:
        """Return the case's variables as written; for a candidate, only those behind these."""
        written: dict[str, Any] | None = scope.document.root.get("variables")  # type: ignore[union-attr]
        if self.candidates is None or not written:
            return written
        formulas = (scope.variables.get(name) for name in used)
        behind = used.union(
            *(f.leaves | f.parts.keys() for f in formulas if isinstance(f, Formula))
        )
        return {name: raw for name, raw in written.items() if name in behind} or None


def _levels(tests: Table) -> list[dict[str, str]]:
    """Return the levels of a table of lives to fit: one for each set of conditions tested."""
    roles = [
        role
        for role in ("temperature", "stress", "strain_range", "stress_amplitude")
        if role in tests.columns
    ]
    units: list[Unit] = [tests.units[role] for role in roles]
    return [
        {
            role: f"{unit.express(each)!r} {unit.text}".strip()
            for role, unit, each in zip(roles, units, row, strict=True)
        }
        | {"life": "fit"}
        for row in np.unique(np.array([tests.columns[role] for role in roles]).T, axis=0)
    ]
