"""All the answers of a result, in the order in which a reader needs them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cfcli.quick_dataclass import dataclass
from cfcli.report.answers import causes
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.fits import fitted_law
from cfcli.report.answers.governing import Governing, governing_rows
from cfcli.report.answers.next_inspection import next_inspections
from cfcli.report.answers.outputs import Outputs
from cfcli.report.answers.probability import probabilities
from cfcli.report.answers.verdicts import verdicts
from cfcli.report.answers.wording import named
from cfcli.report.cells import plain
from cfcli.report.result import Result


@dataclass(frozen=True, slots=True)
class Answer:
    """What a result says on one topic, in full sentences."""

    topic: str
    text: str


def answers_of(result: Result, quoted: Sequence[Governing] | None = None) -> list[Answer]:
    """Return the answers that a result has. It must be in the current form.

    A caller that has its `governing_rows` passes them, since they cost a pass through its tables.
    """
    unit, quoted = AgeUnit.of(result), governing_rows(result) if quoted is None else quoted
    main = next(iter(quoted), None)
    outputs = Outputs(result, unit, main)
    lives = list(outputs.at_targets(quoted)) or [*outputs.life(), *outputs.how_to_ask()]
    topics = {
        "Verdict": list(verdicts(result, unit)),
        "Probability": list(probabilities(quoted, unit)),
        "Reserve": list(outputs.reserve()),
        "Damage": [] if quoted else list(outputs.damage()),
        "Life": lives,
        "Stages": list(outputs.stages()),
        "Location": list(_locations(result, quoted, unit)),
        "Mechanism": list(causes.mechanism(result, main.name if main else "")),
        "Next inspection": list(next_inspections(result, unit))[::-1],
        "Main inputs": list(causes.main_inputs(result, main)),
        **fitted_law(result),
    }
    if not any(topics.values()):
        topics["Outputs"] = list(outputs.first_few())
    return [Answer(topic, plain(" ".join(texts))) for topic, texts in topics.items() if texts]


def _locations(result: Result, quoted: Sequence[Governing], unit: AgeUnit) -> Iterator[str]:
    for governing in quoted:
        if sentences := list(causes.locations(governing, result, unit)):
            yield from sentences
            return
    if location := causes.location_without_scatter(result):
        yield f"Without scatter, the governing location is {named(location)}."
