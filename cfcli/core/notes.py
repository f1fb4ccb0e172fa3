"""Notes on results, as data: a stable code, a kind, a place, a text and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, StrEnum

from cfcli.quick_dataclass import dataclass


class NoteKind(StrEnum):
    """Whose concern a note is."""

    NUMERICAL = "numerical"  # a doubt whether the number solves the case as it is written
    MODEL = "model"  # a doubt whether the inputs or the model describe the part
    ASSUMPTION = "assumption"  # something that was taken to be so, and that a reviewer should know
    EXPLANATION = "explanation"  # how a number came about, or what it covers; it casts no doubt

    @property
    def is_doubt(self) -> bool:
        """Whether notes of this kind are warnings. Only those may mark a row."""
        return self in (NoteKind.NUMERICAL, NoteKind.MODEL)


_NUMERICAL, _MODEL, _ASSUMPTION, _EXPLANATION = NoteKind


class NoteCode(Enum):
    """What a note is about. Programs read these codes, so a released one is never renamed.

    Each has a kind, a meaning, and advice for the notes that have no fix of their own.
    """

    TOLERANCE_NOT_MET = (
        _NUMERICAL,
        "The bounds are wider than was asked for.",
        "Allow more samples or evaluations, or a wider tolerance.",
    )
    FEW_SAMPLES = (
        _NUMERICAL,
        "Too few samples carry the estimate.",
        "Use more samples, or the method auto.",
    )
    NOTHING_FOUND = (
        _NUMERICAL,
        "No failure was found, and none is proved impossible.",
        "Check that the limit state can be reached, or ask at a later age.",
    )
    ROUTES_DISAGREE = (
        _NUMERICAL,
        "Two ways of computing the number differ.",
        "Rely on the bounds, and try another seed or more evaluations.",
    )
    REGION_MAY_BE_MISSED = (
        _NUMERICAL,
        "A part of the failure region, or a peak in age, may have been missed.",
        "Confirm it with the method monte_carlo.",
    )
    NOT_CONFIRMED = (
        _NUMERICAL,
        "No second route could check the number.",
        "Confirm it with another method.",
    )
    APPROXIMATION_INACCURATE = (
        _NUMERICAL,
        "The approximation is more than 10% off, or may be.",
        "Use the method auto.",
    )
    APPROXIMATION_UNDEFINED = (
        _NUMERICAL,
        "The approximation does not exist here, so its check is given.",
        "Use the method auto, which gives bounds too.",
    )
    CURVE_NOT_RISING = (
        _NUMERICAL,
        "An estimate was below that at an earlier age, and is moved.",
        "Use more samples.",
    )
    LIFE_WITHOUT_BOUNDS = (
        _NUMERICAL,
        "The curve is too flat or too steep to bound the life.",
        "Ask for probabilities at ages round the life.",
    )
    STEP_TOO_LONG = (
        _NUMERICAL,
        "The steps of the simulated paths bias the result.",
        "Use a shorter step and the default scheme.",
    )
    COARSE_REDUCTION = (
        _NUMERICAL,
        "A record or a scatter was reduced too coarsely for this row.",
        'Add ages near it to "at".',
    )
    SURROGATE_NOT_SETTLED = (
        _NUMERICAL,
        "The calls of the external program do not settle the number.",
        "Raise max_evaluations, or give each way to fail an output of its own.",
    )
    CALL_FAILED = (
        _NUMERICAL,
        "A call of the external program gave no outputs.",
        "Read the call's log. If its inputs are impossible, truncate their distributions.",
    )
    EVALUATION_LIMIT = (
        _NUMERICAL,
        "The limit on the evaluations is too small for the method's full route.",
        "Raise max_evaluations, or remove it.",
    )
    TOO_COSTLY = _NUMERICAL, "The work would take hours, and was not started.", "Use fewer samples."
    INTERNAL_ERROR = (
        _NUMERICAL,
        "The analysis stopped on a fault in cfcli.",
        "Report it, with the case.",
    )

    NOT_A_NUMBER = (
        _MODEL,
        "A formula or a law is not defined for some inputs.",
        "Truncate a distribution, or guard the formula with max or if.",
    )
    INFINITE_OUTPUT = (
        _MODEL,
        "An output is infinite for some inputs.",
        "Use its quantiles, or a probability.",
    )
    PART_GONE = (
        _MODEL,
        "Most parts have failed by this age, and the statistics leave them out.",
        "Ask at an earlier age.",
    )
    NO_SURVIVORS = (
        _MODEL,
        "No part survives to an age that must be survived.",
        "Check that age, and the inputs.",
    )
    LIFE_NOT_REACHED = (
        _MODEL,
        "The probability never reaches the target.",
        "Check that the loading goes on, or choose a lower target.",
    )
    FAILED_FROM_THE_START = (
        _MODEL,
        "The probability exceeds the target from the start.",
        "Check the inputs. If they are right, repair or inspect it now, or lower its load.",
    )
    OUT_OF_RANGE = (
        _MODEL,
        "A law, a table or a solution is used outside its range.",
        "Extend the data, or judge the extrapolation.",
    )
    IMPLAUSIBLE_INPUT = (
        _MODEL,
        "An input is unlikely to be what was meant.",
        "Check its value and its unit.",
    )
    INPUT_HAS_NO_EFFECT = (
        _MODEL,
        "An input that should matter is used by no law.",
        "Remove it, or use a law that reads it.",
    )
    BAD_DATA = (
        _MODEL,
        "A record has a spike, a gap or a frozen stretch that matters.",
        "Mend the data, or give it a valid_range.",
    )
    DATA_MAY_BE_MISREAD = (
        _MODEL,
        "A data file may mean something other than was read.",
        "State its meaning in the case.",
    )
    DOUBTFUL_FIT = (
        _MODEL,
        "A fit has not converged, or its tests do not determine it.",
        "Add tests or priors, or fit fewer constants.",
    )
    LAWS_DISAGREE = (
        _MODEL,
        "Laws that were fitted to the same tests extrapolate to different strengths.",
        "Assess the part with each law file, by a sweep of include. AIC does not judge this.",
    )
    NEGLECTED_EFFECT = (
        _MODEL,
        "Something that the model leaves out would change the result.",
        "Assess that effect separately.",
    )
    PRORATED_PERIOD = (
        _MODEL,
        "Following the loads in their order would change the result.",
        'Give the loading a "part_period", to say whether the order of its blocks is real.',
    )
    LOADING_HAS_ENDED = (
        _MODEL,
        "The age lies beyond the end of the loading.",
        "Give the loading a period, or repeat: true, if it recurs.",
    )
    NOT_CONDITIONED = (
        _MODEL,
        "The row could not be conditioned on survival.",
        "Read it as the probability for a new part.",
    )

    CONTRADICTED_BY_INSPECTION = (
        _MODEL,
        "What was seen is very unlikely under the model, so one of the two may be wrong.",
        "Check the reading, its unit and its error; and then the model and its distributions.",
    )
    WEAK_INSPECTION = (
        _MODEL,
        "The technique is too weak for a plan to meet its target.",
        "Use a technique that finds smaller flaws, repair sooner, or allow a higher risk.",
    )

    DATA_READ_AS = (
        _ASSUMPTION,
        "How a data file was read, or its gaps filled.",
        "Check that against the file.",
    )
    HARMLESS_ANOMALY = _ASSUMPTION, "Something odd that hardly changes the result.", ""
    INPUT_TAKEN_AS = (
        _ASSUMPTION,
        "How an input with more than one meaning was taken.",
        "Check that this was meant.",
    )
    INPUT_NOT_USED = (
        _ASSUMPTION,
        "An input is not used.",
        "Remove it, or check where it was meant to act.",
    )
    CONSTANTS_TAKEN_AS_VALID = (
        _ASSUMPTION,
        "Constants are taken to hold for the conditions of the case.",
        "Check them against their source.",
    )
    SCATTER_INFERRED = (
        _ASSUMPTION,
        "The scatter of a law from the library is inferred, not measured.",
        "Sweep its log_std, or fit the scatter to tests.",
    )
    NO_SCATTER = (
        _ASSUMPTION,
        "A law from the library is used without any scatter.",
        "Give its factor a distribution.",
    )
    LIFE_BEYOND_TESTS = (
        _ASSUMPTION,
        "A rupture law is extrapolated from shorter tests.",
        "Compare it with long tests, or with service experience.",
    )
    NOT_ASSESSED = (
        _ASSUMPTION,
        "A way to fail, or an effect, is not assessed.",
        "Give the data that it needs, if it can matter.",
    )
    SURROGATE_USED = (
        _ASSUMPTION,
        "A surrogate stands in for the external program, and knows it only near its calls.",
        "Give each way to fail an output of its own, so that each is smooth.",
    )
    LEAK_CRITERION = (
        _ASSUMPTION,
        "A crack counts as a leak before it is right through the wall.",
        "",
    )
    LOADING_SIMPLIFIED = _ASSUMPTION, "How the loading is simplified.", ""
    PRIOR = _ASSUMPTION, "What the priors of a fit are, or what they do.", ""

    ROUTE = _EXPLANATION, "How the number was computed and confirmed.", ""
    PROVED_OUTCOME = _EXPLANATION, "Failure is impossible or certain.", ""
    SURVIVAL = _EXPLANATION, "What the part's survival means for the rows.", ""
    INSPECTIONS = _EXPLANATION, "What past or planned inspections mean for the rows.", ""
    WHAT_IS_COUNTED = _EXPLANATION, "Which events a probability or a row includes.", ""
    LOADS_OF_OUTPUTS = _EXPLANATION, "Outputs at one age may be for different loads.", ""
    SHARE_OF_SAMPLES = _EXPLANATION, "Something befalls a share of the samples.", ""
    LEFT_OUT = _EXPLANATION, "Something is left out of the results.", ""
    OUTLASTS_LOADING = _EXPLANATION, "The part outlasts the loading, so no life is given.", ""
    NEVER_HAPPENS = _EXPLANATION, "An age is infinite, because its event never comes.", ""
    FAILED_EARLIER = _EXPLANATION, "A part that has failed by this age has no outputs.", ""

    def __init__(self, kind: NoteKind, meaning: str, advice: str) -> None:
        self.kind, self.meaning, self.advice = kind, meaning, advice

    @property
    def key(self) -> str:
        """The code as results write it."""
        return self.name.lower()

    @property
    def seriousness(self) -> int:
        """How soon a reader should turn to such a note: more is worse, and 0 is no warning."""
        return _SERIOUSNESS[self] if self.kind.is_doubt else 0


# The codes that say of an empty life that it is infinite, and not unknown.
NEVER_REACHED = (NoteCode.LIFE_NOT_REACHED, NoteCode.OUTLASTS_LOADING, NoteCode.NEVER_HAPPENS)

# The codes of the doubts, by what they do to the number. Each line is worse than the next.
_DOUBTS_BY_SERIOUSNESS = {
    # There is no number, or the part is not the one that the case describes.
    5: "internal_error call_failed too_costly no_survivors contradicted_by_inspection "
    "failed_from_the_start",
    # An input may be wrong, so the number may answer another question than was meant.
    4: "implausible_input data_may_be_misread bad_data input_has_no_effect not_a_number "
    "loading_has_ended",
    # The number may be on the unsafe side, by more than its bounds show.
    3: "neglected_effect out_of_range doubtful_fit laws_disagree region_may_be_missed "
    "nothing_found routes_disagree approximation_inaccurate surrogate_not_settled weak_inspection",
    # The number may be off, but seldom by much, or it is known by how much.
    2: "step_too_long coarse_reduction prorated_period not_confirmed evaluation_limit few_samples "
    "not_conditioned part_gone",
    # The number is less precise than was asked for, or is not quite the one asked for.
    1: "tolerance_not_met curve_not_rising life_without_bounds approximation_undefined "
    "infinite_output life_not_reached",
}
_SERIOUSNESS = {
    NoteCode[key.upper()]: seriousness
    for seriousness, keys in _DOUBTS_BY_SERIOUSNESS.items()
    for key in keys.split()
}


@dataclass(frozen=True, slots=True)
class Note:
    """One thing that the reader of a result must know."""

    code: NoteCode
    text: str
    place: str = ""  # the path of the input that it is about, if it is about one
    fix: str = ""  # what to do, if that is known better than its code says

    def after(self, words: str) -> Note:
        """Return the same note, with these words before its text."""
        return replace(self, text=words + self.text)


_MOST_IN_A_CELL = 6


def as_text(notes: Iterable[Note]) -> str:
    """Return several notes as the one text that a row's column `note` holds."""
    texts = [note.text for note in notes if note.text]
    if len(texts) > _MOST_IN_A_CELL + 1:  # The analysis's `note_details` have them all.
        texts[_MOST_IN_A_CELL:] = [f"and {len(texts) - _MOST_IN_A_CELL} more notes"]
    return "; ".join(texts)


def introduced(words: str, notes: Iterable[Note]) -> tuple[Note, ...]:
    """Return the notes with some words before the first, which then read as one text."""
    return tuple(note if index else note.after(words) for index, note in enumerate(notes))
