"""All that the templates of this package are filled with, which they know as `review`."""

from __future__ import annotations

from cfcli.quick_dataclass import dataclass
from cfcli.report.result import Result, exhibit_of
from cfcli.report.review.equations import ConstantGroup, EquationView, constants_of, equations_of
from cfcli.report.review.inputs import InputsView, inputs_of


@dataclass(frozen=True, slots=True)
class Review:
    """The values of `heading.html.jinja` and `sections.html.jinja`."""

    authorship: dict[str, list[str]]  # the lines of each text, by its label
    inputs: InputsView
    equations: list[EquationView]
    constants: list[ConstantGroup]


def review_of(result: Result) -> Review:
    """Return what a reviewer checks in a result, ready for the templates."""
    return Review(
        authorship_of(result),
        inputs_of(result),
        equations_of(exhibit_of(result, "equations")),
        constants_of(exhibit_of(result, "constants")),
    )


def authorship_of(result: Result) -> dict[str, list[str]]:
    """Return the lines of the case's author, reference and notes, where it has them."""
    texts = {
        "Author": result.get("author"),
        "Reference": result.get("reference"),
        "Notes": result.get("notes"),
    }
    return {label: text.splitlines() for label, text in texts.items() if text}
