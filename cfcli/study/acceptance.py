"""The section `accept`: the warnings that an engineer has judged, each with the reason.

An acceptance changes no number, status or verdict. It only moves a warning out of the open ones,
so that a new one stands out.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any

from cfcli.core.notes import NoteCode
from cfcli.inputs.errors import Invalid, choose_from
from cfcli.inputs.schema import Reader, Section, Words, union
from cfcli.inputs.scope import Scope
from cfcli.inputs.yaml.document import Fields, Items
from cfcli.models.sections import read_named
from cfcli.quick_dataclass import dataclass

_CODES = [code.key for code in NoteCode]
_WHY = "the report prints it, so that a reviewer can judge the decision."
_SAY_WHY = 'say why the warning does not change your decision, as in "out_of_range: the reason".'


class AcceptedWarning(Section):
    """A warning that is accepted only for some inputs."""

    reason: Words
    """Why the warning does not change your decision. The report prints it."""
    place: Words | list[Words] | None = None
    """The path of the input that the warning names, or of a section that holds that input."""


def _read_code(raw: Any, _: Scope) -> str:
    if raw not in _CODES:
        cause = "a warning is accepted by its code, which `cfcli run` prints before its text."
        raise Invalid("is not the code of a warning", cause, choose_from(str(raw), _CODES))
    return str(raw)


def _read_entries(raw: Any, scope: Scope) -> list[tuple[str, list[str]]]:
    return [_read_entry(each, scope) for each in (raw if isinstance(raw, Items) else [raw])]


def _read_entry(raw: Any, scope: Scope) -> tuple[str, list[str]]:
    """Return the reason, and the places to which the acceptance is limited."""
    reason, places = raw, None
    if isinstance(raw, Fields):
        entry = AcceptedWarning.model_validate(raw, context=scope)
        reason, places = entry.reason, entry.place
    words = " ".join(reason.split()) if isinstance(reason, str) else ""
    if words.casefold() in ("", "true", "yes", "false", "no"):
        raise Invalid("needs a reason in words", _WHY, _SAY_WHY)
    return words, [places] if isinstance(places, str) else list(places or ())


WarningCode = Annotated[str, Reader(_read_code, {"type": "string", "enum": _CODES})]
WrittenAcceptance = Annotated[
    Any, Reader(_read_entries, union(Words, AcceptedWarning, list[AcceptedWarning]))
]


@dataclass(frozen=True, slots=True)
class Acceptance:
    """The acceptance of the warnings of one code, at some places or at all."""

    code: str
    reason: str
    places: Sequence[str]

    def covers(self, code: str, place: str) -> bool:
        """Tell whether a note of this code, about the input at this path, is accepted."""
        is_here = any(f"{place}.".startswith(f"{each}.") for each in self.places)
        return code == self.code and (is_here or not self.places)


def read_acceptances(root: Fields, scope: Scope) -> list[Acceptance]:
    """Return the case's acceptances. Its faults are reported to the scope."""
    entries = read_named(root, "accept", WarningCode, WrittenAcceptance, scope)
    return [
        Acceptance(key, *entry)
        for key, own in entries.items()
        if key in _CODES
        for entry in own or ()
    ]


def reason_for(acceptances: Sequence[Acceptance], code: str, place: str) -> str | None:
    """Return why a note is accepted, or None if it is not."""
    return next((each.reason for each in acceptances if each.covers(code, place)), None)
