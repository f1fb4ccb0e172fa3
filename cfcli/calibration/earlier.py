"""An earlier fit as the prior of this one."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cfcli.calibration.response import Response
from cfcli.core.fit import Parameter
from cfcli.core.notes import NoteCode
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import Invalid, listed, quoted
from cfcli.inputs.schema import Section, Words
from cfcli.inputs.scope import Scope
from cfcli.inputs.unknowns import is_unknown
from cfcli.materials.law_file import LawFile, read_law_file
from cfcli.materials.specimens import which_failed

_SHARED_FAILURES = 3  # Two sets of rounded data would not share so many by chance.


def checksums(tests: Table, response: Response) -> set[str]:
    """Return a checksum for each test that failed, by which a later fit knows it again."""
    rows = np.array([tests.columns[role] for role in (response.driver, response.role)]).T
    failures = rows[which_failed(tests)]
    return {f"{zlib.crc32(f'{a:.6g} {b:.6g}'.encode()):08x}" for a, b in failures}


class EarlierFit(Section):
    """An earlier fit, whose uncertainty is the prior of this one."""

    include: Words
    """The law.yaml of an earlier fit of the same law, to other tests."""

    def read(
        self,
        parameters: list[Parameter],
        response: Response,
        tests: Table,
        written: Mapping[str, Any],
        scope: Scope,
    ) -> tuple[LawFile | None, list[Parameter]]:
        """Return the law file (None after an error) and the parameters in its transforms."""
        try:
            stored, _ = read_law_file(self.include, scope)
            _require_same_law(stored, parameters, response, written)
            _require_new_heats(stored, tests)
        except Invalid as invalid:
            scope.reject((*self.path, "include"), invalid)
            return None, parameters
        if stored.doubt:
            scope.doubt(
                NoteCode.DOUBTFUL_FIT,
                self.path,
                "is a doubtful fit",
                f"{stored.doubt}.",
                "improve that fit.",
            )
        theirs = set((stored.checksums or "").split())
        if theirs and len(theirs & checksums(tests, response)) >= min(
            _SHARED_FAILURES, len(theirs)
        ):
            cause, fix = "they count twice.", "give only the new tests, or remove prior."
            scope.doubt(
                NoteCode.DOUBTFUL_FIT,
                self.path,
                "was fitted to some of these same tests",
                cause,
                fix,
            )
        pairs = zip(parameters, stored.parameters, strict=True)
        return stored, [replace(ours, transform=each.transform) for ours, each in pairs]


def _require_same_law(
    stored: LawFile, parameters: list[Parameter], response: Response, written: Mapping[str, Any]
) -> None:
    """Raise `Invalid` unless the file fits the same constants of the same law as the case does."""
    ours, theirs = (
        {**law, **(variables or {}), "elastic_modulus": modulus}
        for law, variables, modulus in (
            (written["law"], written["variables"], written["elastic_modulus"]),
            (stored.law, stored.variables, stored.elastic_modulus),
        )
    )
    keys = [k for k in theirs | ours if _fixed_part(theirs.get(k)) != _fixed_part(ours.get(k))]
    names = [each.name for each in stored.parameters]
    if keys or names != [p.name for p in parameters] or stored.response != response.kind:
        cause = f"it fits {listed(names, 'and')}."
        cause = f"its law differs in {listed(keys, 'and')}." if keys else cause
        raise Invalid("is a fit of another law", cause, "write the law as it is in that file.")
    if any(parameter.prior for parameter in parameters):
        cause = "some constants have their own."
        raise Invalid("is one prior too many", cause, "write fit for those.")


def _require_new_heats(stored: LawFile, tests: Table) -> None:
    """Raise `Invalid` unless both fits have heats or neither has, and no heat is in both."""
    ours = tests.texts.get("heat", [])
    if bool(ours) != bool(stored.heats):
        cause = "only one of the two fits has heats."
        raise Invalid("has another kind of scatter", cause, "give both a column heat, or neither.")
    if shared := [quoted(heat.name) for heat in stored.heats if heat.name in ours]:
        raise Invalid(
            f"already has tests of heat {listed(shared, 'and')}",
            "a prior keeps too little of a heat's tests to add more to them.",
            "fit the old and the new tests together, without prior.",
        )


def _fixed_part(raw: Any) -> Any:
    """Return raw YAML with every start and prior replaced by `fit`, so that two laws compare."""
    if is_unknown(raw):
        return "fit"
    if isinstance(raw, dict):
        return {key: _fixed_part(each) for key, each in raw.items()}
    return [_fixed_part(each) for each in raw] if isinstance(raw, list) else raw
