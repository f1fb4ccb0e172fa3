"""The schema of a calibration case."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.calibration.coordinates import fit_parameters
from cfcli.calibration.earlier import EarlierFit
from cfcli.calibration.model import CalibrationModel
from cfcli.calibration.response import CONDITIONS, KINDS, LAW_CLASSES, LAWS, Response
from cfcli.calibration.specimens import Specimens
from cfcli.core.notes import NoteCode, as_text
from cfcli.inputs.data.table import Table
from cfcli.inputs.data.written import Written, written_table
from cfcli.inputs.errors import Invalid, KeyPath, Reported, listed
from cfcli.inputs.schema import POSITIVE, Section, read_choice
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import BARE, NONE, STRESS, Unit
from cfcli.inputs.values import Value, value
from cfcli.inputs.yaml.document import as_raw
from cfcli.materials.fittable import FittableLaw
from cfcli.materials.law_file import BY_LEVEL, Unread
from cfcli.materials.life.table import LifeTable
from cfcli.models.definition import ModelDefinition, WatchedModel

_SAME_TEMPERATURE = 1.0  # K. A furnace holds its tests about this closely.


class Calibration(ModelDefinition):
    """Fit the constants of a law to tests."""

    model: Literal["calibration"]
    law: Unread
    """A life law, or norton or paris. Write fit, or {prior: ...}, for each constant to be found."""
    data: Specimens
    """The tests: a file with its columns, or rows."""
    log_std: Unread = None
    """The scatter of ln life: fit (the default), a value, {prior: ...}, or by_level for a table."""
    std: Unread = None
    """In its place, a normal error on the life itself."""
    elastic_modulus: Unread = None
    """Young's modulus. Needed by coffin_manson."""
    prior: EarlierFit | None = None
    """An earlier fit, which the tests here add to."""
    predict: Written | None = None
    """Further conditions to predict at, such as {stress: 80 MPa, temperature: 570 degC}."""

    is_fitted = True

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        errors = scope.document.error_count
        try:
            model = self._model(scope, errors)
        except Reported:
            return None
        return None if scope.document.error_count > errors else model

    def _model(self, scope: Scope, errors: int) -> CalibrationModel:
        """Return the model, or raise `Reported`. `errors` is how many were reported before."""
        if (tests := self.data.read_tests(scope)) is None:
            raise Reported
        tests, written = _in_amplitudes(tests), {"elastic_modulus": self.elastic_modulus}
        response = self._response(tests, written, scope)
        self._check_roles(response, tests, self.data.path, scope, is_data=True)
        requested = None
        if self.predict is not None:
            requested = _in_amplitudes(written_table(self.predict, ("predict",), CONDITIONS, scope))
            self._check_roles(response, requested, ("predict",), scope, is_data=False)
        stds = self._stds(response, written, scope)
        for name in scope.random:
            path = tuple(name.split(".")) if "." in name else ("variables", name)
            cause = "a fit takes constants, and finds the scatter itself."
            scope.error(path, "is random", cause, "write {prior: {distribution: ...}}.")
        if not scope.unknowns:
            scope.error(
                ("law",), "has nothing to fit", "all its constants are given.", "write fit for one."
            )
        if scope.document.error_count > errors:
            raise Reported
        parameters, earlier = fit_parameters(scope.unknowns, response, tests.columns), None
        written["variables"] = scope.document.root.get("variables")  # type: ignore[union-attr]
        if self.prior is not None:
            earlier, parameters = self.prior.read(parameters, response, tests, written, scope)
        warning = as_text(scope.caveats)
        return CalibrationModel(
            response, tests, requested, parameters, stds, written, earlier, warning
        )

    def _response(self, tests: Table, written: dict[str, Any], scope: Scope) -> Response:
        """Read the law and the modulus, and add the law to the `written` sections."""
        raw = self.law
        try:
            kind = read_choice(raw, "type", KINDS) or (
                "creep_life" if "stress" in tests.columns else "fatigue_life"
            )
        except Invalid as invalid:
            scope.reject(("law",), invalid)
            raise Reported from None
        if issubclass(LAW_CLASSES[kind][raw["type"]], LifeTable) and "levels" not in raw:
            raw = as_raw({**raw, "levels": _levels(tests)}, raw.path)
        written["law"] = raw
        law: FittableLaw | None = scope.read(Annotated[Section, LAWS[kind]], raw, ("law",))
        if law is None:
            raise Reported
        modulus = None
        if law.needs_modulus and self.elastic_modulus is None:
            scope.lacks((), "elastic_modulus", f"{raw['type']} depends on it.")
        elif self.elastic_modulus is not None:
            modulus = scope.read(
                Annotated[Value, value(STRESS, POSITIVE)],
                self.elastic_modulus,
                ("elastic_modulus",),
            )
        try:
            law.check_fit()
        except Invalid as invalid:
            scope.reject(law.path, invalid)
        for key in law.cut_offs:
            if (path := (*law.path, key)) in scope.unknowns:
                cause = "the likelihood jumps with it."
                scope.error(path, "cannot be fitted", cause, "give its value.")
        has_frequency = "frequency" in law.optional_conditions and "frequency" in tests.columns
        in_cycles = has_frequency and tests.units.get("life", BARE).dimension == NONE
        return Response(kind, law, modulus, in_cycles)

    def _check_roles(
        self, response: Response, table: Table, path: KeyPath, scope: Scope, *, is_data: bool
    ) -> None:
        """Check that the tests, or the conditions to predict at, have the law's columns."""
        needs = [*response.needs, *[response.role] * is_data]
        takes = [*response.takes, *needs, *["runout"] * (response.role == "life")]
        for role in needs:
            if role not in table.columns:
                scope.error(
                    path, f'lacks "{role}"', f"this law needs {listed(needs, 'and')}.", "add it."
                )
        for role in table.columns.keys() - takes:
            scope.error(path, f'has "{role}"', "this law does not depend on it.", "remove it.")
        if (
            is_data
            and response.role in table.units
            and table.units[response.role].dimension != response.dimension
        ):
            cause = f"this law gives {response.dimension.noun}."
            scope.error(
                path,
                f"has the wrong unit for {response.role}",
                cause,
                "check the law, and the unit.",
            )
        varies = np.ptp(table.columns.get("temperature", 0.0)) > _SAME_TEMPERATURE
        if is_data and varies and "temperature" not in needs:
            cause = "the law does not depend on it, so they are fitted as one."
            scope.doubt(
                NoteCode.IMPLAUSIBLE_INPUT,
                path,
                "has tests at several temperatures",
                cause,
                "fit each on its own.",
            )

    def _stds(self, response: Response, written: dict[str, Any], scope: Scope) -> list[Value]:
        """Read the scatter, as one value or one for each level, and add it to `written`."""
        key = "log_std" if self.std is None else "std"
        if self.std is not None and (self.log_std is not None or response.role != "life"):
            cause = "it takes the place of log_std, for lives."
            scope.error(("std",), "does not apply", cause, "remove it.")
        raw = written[key] = getattr(self, key) or as_raw("fit", (key,))
        raws = [raw]
        if raw == BY_LEVEL and key == "log_std":
            if not isinstance(response.law, LifeTable):
                scope.error((key,), "does not apply", "only a table has levels.", "write fit.")
                raise Reported
            raws = [as_raw("fit", (key, index)) for index in range(len(response.law.levels))]
        kind = Annotated[Value, value(NONE if key == "log_std" else response.dimension, POSITIVE)]
        return [scope.read(kind, each, (key,)) for each in raws]


def _in_amplitudes(table: Table) -> Table:
    """Return the table with any stress ranges turned into amplitudes."""
    columns, units = dict(table.columns), dict(table.units)
    if "stress_range" in columns and "stress_amplitude" not in columns:
        columns["stress_amplitude"] = columns.pop("stress_range") / 2
        units["stress_amplitude"] = units.pop("stress_range", STRESS.reported)
    return replace(table, columns=columns, units=units)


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
