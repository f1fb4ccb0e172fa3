"""All that the templates of this package are filled with, which they know as `review`."""

from __future__ import annotations

from dataclasses import dataclass

from cfcli.report.result import Result
from cfcli.report.review.inputs import InputsView, inputs_of


@dataclass(frozen=True, slots=True)
class Review:
    """The values of `heading.html.jinja` and `sections.html.jinja`."""

    inputs: InputsView


def review_of(result: Result) -> Review:
    """Return what a reviewer checks in a result, ready for the templates."""
    return Review(inputs_of(result))
