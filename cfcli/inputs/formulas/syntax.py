"""Split a formula into words, and let Python's parser arrange them. Nothing is ever executed.

The parser sees only operators and numbered placeholders. So a formula cannot spell an attribute,
a string or an import, and a variable may be called `yield` or `lambda`.
"""

from __future__ import annotations

import ast
import re
import warnings
from functools import cached_property

from cfcli.inputs.errors import Invalid, KeyPath, quoted
from cfcli.quick_dataclass import dataclass

MAX_CHARACTERS = 20_000
MAX_WORDS = 4_000
MAX_DEPTH = 60

KEYWORDS = ("if", "else", "and", "or", "not")

_WORD = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
         (?:\s*(?!(?:{"|".join(KEYWORDS)})\b)
            (?P<unit>%|°?[^\W\d]\w*)(?P<power>\s*(?:\^|\*\*)\s*-?[0-9.]+)?)?
      |(?P<name>[^\W\d]\w*)
      |(?P<operator>\*\*|[<>=!]=|[-+*/^()<>,\[\]])
      |(?P<other>\S)""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
_HINTS = {
    "=": "write only the right-hand side; to compare, use ==.",
    "{": "use round brackets.",
    ".": "write functions bare, as in exp(x).",
}
_SYNTAX = "write * for every product, and a choice as `a if test else b`; check the brackets."


@dataclass(frozen=True, slots=True)
class Word:
    """A name or a quantity in the text of a formula."""

    text: str
    is_name: bool
    unit: str | None = None  # the name that follows a number


@dataclass(frozen=True)
class Syntax:
    """A formula that has been parsed, but whose names are not yet looked up."""

    tree: ast.expr
    words: dict[str, Word]  # by placeholder
    path: KeyPath = ()  # where the formula stands in its case

    @cached_property
    def names(self) -> list[str]:
        """The names that it reads, in order. A function that it calls is not among them."""
        calls = (node.func for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        called = {each.id for each in calls if isinstance(each, ast.Name)}
        words = (word for placeholder, word in self.words.items() if placeholder not in called)
        return list(dict.fromkeys(word.text for word in words if word.is_name))


def parse(text: str, path: KeyPath = ()) -> Syntax:
    """Parse the text of a formula. Raises Invalid."""
    matches = list(_WORD.finditer(text[:MAX_CHARACTERS].translate(_TYPOGRAPHY)))
    if len(text) > MAX_CHARACTERS or len(matches) > MAX_WORDS:
        cause = f"a formula may have {MAX_CHARACTERS} characters and {MAX_WORDS} words and signs."
        raise Invalid("is too long", cause, "split it into named parts.")
    words: dict[str, Word] = {}
    source = []
    for match in matches:
        if match["other"]:
            cause = f"{quoted(match[0])} at character {match.start() + 1} has no meaning in one."
            fix = _HINTS.get(match[0], "use numbers, names, + - * / **, comparisons and functions.")
            raise Invalid("is not a formula", cause, fix)
        if match["operator"] or match["name"] in KEYWORDS:
            source.append(match[0].replace("^", "**"))
        else:
            source.append(f"w{len(source)}")
            words[source[-1]] = Word(match[0], bool(match["name"]), match["unit"])
    try:
        with warnings.catch_warnings(action="ignore"):
            return Syntax(ast.parse(" ".join(source), mode="eval").body, words, path)
    except (RecursionError, MemoryError):
        raise too_deep() from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise too_deep() from None
        before = " ".join(source)[: max((error.offset or 1) - 1, 0)].count(" ")
        rest = text[matches[min(before, len(matches) - 1)].start() :] if matches else ""
        cause = f"it cannot be read from {quoted(rest)}." if error.offset else "it ends too early."
        raise Invalid("is not a formula", cause, _SYNTAX) from None


def too_deep() -> Invalid:
    """Return the error about a formula that is nested too deeply."""
    cause = f"brackets, functions and choices may be nested at most {MAX_DEPTH} deep."
    return Invalid("is nested too deeply", cause, "split it into named parts.")
