"""Hold a shipped case to the warnings that its first line says it is there to show."""

import re

from cfcli.core.notes import NoteKind

from support.helpers import CASES


def declared_doubts(name):
    """The codes in a first line such as "# Shows a doubt: CODE, CODE. Why."."""
    text = (CASES / f"{name}.yaml").read_text(encoding="utf-8")
    found = re.match(r"# Shows a doubt: ([a-z_]+(?:, [a-z_]+)*)\. \w", text)
    assert found or "shows a doubt" not in text.lower(), f"{name} says it in another form"
    return set(found[1].split(", ")) if found else set()


def warning_codes(analyses):
    """The codes of all warnings, whether of a row or of reading the case."""
    notes = (note for analysis in analyses.values() for note in analysis["note_details"])
    return {note["code"] for note in notes if NoteKind(note["kind"]).is_doubt}


def assert_has_only_its_doubts(name, analyses):
    declared = declared_doubts(name)
    assert warning_codes(analyses) == declared
    statuses = {analysis["status"] for analysis in analyses.values()}
    assert statuses <= ({"ok", "warning"} if declared else {"ok"})
