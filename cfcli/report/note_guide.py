"""What each code of a note means for the reader, at more length than a note has room for."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

from cfcli.core.notes import NoteCode, NoteKind

# The heading of each kind's codes, and what the kind means for a result.
KINDS = {
    NoteKind.NUMERICAL: (
        "Warnings about the calculation",
        "The number may not solve the case as it is written.",
    ),
    NoteKind.MODEL: (
        "Warnings about the inputs or the model",
        "The case may not describe the part.",
    ),
    NoteKind.ASSUMPTION: (
        "Assumptions",
        "Something was taken to be so, and a reviewer should know it. No row is marked.",
    ),
    NoteKind.EXPLANATION: (
        "Explanations",
        "The note says how a number came about, or what it covers. No row is marked.",
    ),
}
_HEADINGS = {
    "matters": "Why it matters",
    "side": "Is the number on the unsafe side?",
    "causes": "Usual causes",
    "remedy": "What to do",
    "accept": "When it is reasonable to accept it",
}


def codes_of_kind(kind: NoteKind) -> list[NoteCode]:
    """Return the codes of one kind, with the most serious first."""
    codes = [code for code in NoteCode if code.kind is kind]
    return sorted(codes, key=lambda code: (-code.seriousness, code.key))


def guide_to(code: NoteCode) -> dict[str, str]:
    """Return the paragraphs that explain a code, by their headings."""
    entry = dict(_entries()[code.key])
    entry["remedy"] = f"{code.advice} {entry.get('remedy', '')}".strip()
    if not code.kind.is_doubt:
        entry["accept"] = "It is no warning, so there is nothing to accept."
    if code.kind is NoteKind.EXPLANATION:
        entry["side"] = "The note casts no doubt on the number."
        entry["remedy"] = entry["remedy"] or "Nothing is needed."
    return {heading: entry[key] for key, heading in _HEADINGS.items() if key in entry}


@cache
def _entries() -> dict[str, dict[str, str]]:
    from cfcli.inputs.yaml.text import parse_document

    name = "note_guide.yaml"
    root: Any = parse_document(Path(__file__).with_name(name).read_bytes(), name).root
    return {str(code): {str(k): str(v) for k, v in entry.items()} for code, entry in root.items()}
