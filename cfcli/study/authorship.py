"""The keys `author`, `reference` and `notes`: free text that no number depends on."""

from __future__ import annotations

from typing import Annotated, Any

from cfcli.inputs.schema import Reader
from cfcli.inputs.scope import Scope
from cfcli.inputs.validation import wrong_shape
from cfcli.inputs.yaml.document import Fields
from cfcli.models.sections import read_optional
from cfcli.report.result import Authorship

AUTHORSHIP_KEYS = ("author", "reference", "notes")


def _read_lines(raw: Any, _: Scope) -> str:
    lines = raw if isinstance(raw, list) else [raw]
    for line in lines:
        if not isinstance(line, str):
            fix = 'put text that holds ": " in quotes, or write "|" and indent its lines below.'
            raise wrong_shape(line, "text, or a list of lines of text", fix)
    return "\n".join(lines).strip()


_SINGLE = ["string", "number", "boolean"]
FreeText = Annotated[
    str, Reader(_read_lines, {"type": [*_SINGLE, "array"], "items": {"type": _SINGLE}})
]


def read_authorship(root: Fields, scope: Scope) -> Authorship:
    """Return those of the three keys that the case has, as result.json stores them."""
    found = Authorship()
    for key in AUTHORSHIP_KEYS:
        if text := read_optional(FreeText, root, key, scope):
            found[key] = text  # type: ignore[literal-required]
    return found
