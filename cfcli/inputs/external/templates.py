"""A program's input file with fields such as {{ 2 * radius }}, which hold cfcli's own formulas."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from cfcli.inputs.errors import Diagnostic, Invalid, Span, choose_from, quoted
from cfcli.inputs.formulas.compiler import Compiler
from cfcli.inputs.formulas.syntax import parse
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.units.quantities import BARE
from cfcli.quick_dataclass import dataclass

# Of three braces in a row the first is the file's own, as in a template of JSON.
_FIELD = re.compile(r"""\{\{(?!\{)(?: *(?P<braces>"\{\{") *\}\}|(?P<formula>[^\r\n]*?)\}\})?""")
_LINE_END = re.compile(r"\r\n?|\n")
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_MOST_ERRORS = 10  # A deck may repeat one mistake for each of its nodes.


@dataclass(frozen=True, slots=True)
class Blanks:
    """The bytes of a template around its fields. This is all that another machine needs of it."""

    pieces: tuple[bytes, ...]
    encoding: str

    def filled(self, numbers: Sequence[str]) -> Iterator[bytes]:
        """Yield the content of the file, with one of the numbers in each field."""
        for piece, number in zip(self.pieces, (*numbers, ""), strict=True):
            yield piece + number.encode(self.encoding)


@dataclass(frozen=True, eq=False)
class Template:
    """A template whose fields have been checked."""

    blanks: Blanks
    fields: tuple[str, ...]  # the formula of each, in order
    terms: Mapping[str, Term]  # by formula
    names: frozenset[str]  # the inputs that its formulas use
    sha256: str

    def numbers(self, inputs: Mapping[str, float], number_format: str) -> list[str]:
        """Return the text of each field. Raises ArithmeticError if one is not a finite number."""
        values, texts = {name: np.float64(value) for name, value in inputs.items()}, {}
        with np.errstate(all="ignore"):
            for formula, term in self.terms.items():
                if not np.isfinite(value := float(term.evaluate(values))):
                    raise ArithmeticError(f"{{{{ {formula} }}}} comes to {value}")
                texts[formula] = number_format % (value + 0.0)
        return [texts[formula] for formula in self.fields]


class BadTemplate(Exception):
    """A template has mistakes, each of which has its line and its column."""

    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        super().__init__(diagnostics[0].headline)
        self.diagnostics = diagnostics


def read_template(content: bytes, file: str, sha256: str, inputs: Collection[str]) -> Template:
    """Check each field of a template, as a formula of these inputs. Raises BadTemplate."""
    text, encoding, handler = _decoded(content)
    pieces, fields, faults, end = [""], list[str](), list[Diagnostic](), 0
    terms: dict[str, Term] = {}
    names: set[str] = set()
    for found in _FIELD.finditer(text):
        pieces[-1] += text[end : found.start()] + "{{" * bool(found["braces"])
        end = found.end()
        if found["braces"]:
            continue
        try:
            if (formula := _formula_in(found)) not in terms:
                terms[formula] = _compiled(formula, inputs, names)
        except Invalid as invalid:
            faults.append(_placed(invalid, found, file))
            if len(faults) == _MOST_ERRORS:
                break
        else:
            fields.append(formula)
            pieces.append("")
    if faults:
        raise BadTemplate(faults)
    pieces[-1] += text[end:]
    blanks = Blanks(tuple(piece.encode(encoding, handler) for piece in pieces), encoding)
    return Template(blanks, tuple(fields), terms, frozenset(names), sha256)


def _decoded(content: bytes) -> tuple[str, str, str]:
    """Return the text, with the encoding and the error handler that give the same bytes back."""
    for mark, encoding in _WIDE_ENCODINGS.items():
        if content.startswith(mark):
            try:
                return content.decode(encoding, "surrogatepass"), encoding, "surrogatepass"
            except UnicodeDecodeError:
                continue
    return content.decode("utf-8", "surrogateescape"), "utf-8", "surrogateescape"


def _formula_in(found: re.Match[str]) -> str:
    if found["formula"] is None:
        fix = 'end it with }}; or write {{ "{{" }} for two braces that the file itself needs.'
        raise Invalid("is not closed", "a field must end on its own line.", fix)
    if not (formula := found["formula"].strip()):
        raise Invalid("is empty", "it has no formula.", "write an input's name in it.")
    return formula


def _compiled(formula: str, inputs: Collection[str], used: set[str]) -> Term:
    syntax = parse(formula)
    for name in syntax.names:
        if name not in inputs and name != "pi":
            cause = "a template may use only pi and the names under external.inputs."
            raise Invalid(f"uses the unknown name {quoted(name)}", cause, choose_from(name, inputs))
    for word in syntax.words.values():
        if word.unit:
            cause = "in a template each input is a plain number, in its unit under external.inputs."
            fix = "write the number alone, in the program's unit; or write * for a product."
            raise Invalid(f"has a unit in {quoted(word.text)}", cause, fix)
    used.update(syntax.names)
    return Compiler(syntax, {name: Term.named(name, BARE) for name in inputs}).compile()


def _placed(invalid: Invalid, found: re.Match[str], file: str) -> Diagnostic:
    before = _LINE_END.split(found.string[: found.start()].removeprefix("\ufeff"))
    rest = _LINE_END.split(found.string[found.start() : found.end() + 200], maxsplit=1)[0]
    return Diagnostic(
        file=file,
        headline=f"this field {invalid.fault}",
        cause=invalid.cause,
        fix=invalid.fix,
        span=Span(len(before), len(before[-1]) + 1, len(found[0])),
        source=before[-1] + rest,
    )
