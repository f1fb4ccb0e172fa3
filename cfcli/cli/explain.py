"""The command `explain`: what the code of a warning or of another note means."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from difflib import get_close_matches
from typing import TYPE_CHECKING

import click

from cfcli.cli.common import deliver, refuse, say
from cfcli.inputs.errors import quoted

if TYPE_CHECKING:
    from cfcli.core.notes import NoteCode

_WIDTH = 80


@click.command()
@click.argument("code", default="", help="Leave it out to list the codes.")
def explain(code: str) -> None:
    """Say what the code of a warning means, and what to do about it."""
    if not code:
        deliver("\n".join(_list_of_codes()))
        say("To read about one: cfcli explain CODE")
        return
    from cfcli.core.notes import NoteCode

    codes = {each.key: each for each in NoteCode}
    # A code that is copied from a warning may bring its brackets or its colon along.
    key = code.strip(" []():,`").lower().replace("-", "_").replace(" ", "_")
    if key in codes:
        deliver("\n".join(_explanation(codes[key])))
        return
    containing = [each for each in codes if len(key) > 2 and key in each]
    nearest = (containing or get_close_matches(key, codes, n=1, cutoff=0))[0]
    cause, fix = "`cfcli explain` lists the codes.", f"the nearest is {quoted(nearest)}."
    refuse("cfcli explain", f"there is no code {quoted(code)}", cause, fix)


def _wrapped(text: str, first: str = "", later: str | None = None) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=first if later is None else later,
        break_on_hyphens=False,
    )


def _list_of_codes() -> Iterator[str]:
    from cfcli.core.notes import NoteCode

    column = max(len(code.key) for code in NoteCode) + 4
    from cfcli.report.note_guide import KINDS

    for kind, (heading, meaning) in KINDS.items():
        yield _wrapped(f"{heading}. {meaning}")
        from cfcli.report.note_guide import codes_of_kind

        for code in codes_of_kind(kind):
            yield _wrapped(code.meaning, f"  {code.key}".ljust(column), " " * column)
        yield ""


def _explanation(code: NoteCode) -> Iterator[str]:
    yield _wrapped(f"{code.key}: {code.meaning}")
    from cfcli.report.note_guide import KINDS

    heading, meaning = KINDS[code.kind]
    yield _wrapped(f"It is one of the {heading.lower()}. {meaning}") + "\n"
    from cfcli.report.note_guide import guide_to

    for heading, text in guide_to(code).items():
        yield f"{heading}\n{_wrapped(text, '  ')}\n"
    if code.kind.is_doubt:
        yield "To accept it, add this to the case. No number, status or verdict changes."
        yield f"  accept:\n    {code.key}: your reason\n"
