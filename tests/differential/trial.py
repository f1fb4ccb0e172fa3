"""Run one seed, and gather whatever is wrong with its results."""

from dataclasses import dataclass, field, replace

import numpy as np

from cfcli.inputs.errors import InputError

from differential.brute_force import silent_rows, wrong_numbers
from differential.invariances import INVARIANCES, changed_numbers
from differential.scenario import draw_scenario
from support.helpers import as_text, run


@dataclass
class Trial:
    seed: int
    faults: list[str] = field(default_factory=list)
    probabilities: list[dict] = field(default_factory=list)  # the rows of the case as first drawn

    def note(self, heading, faults, case):
        if faults := list(faults):
            self.faults.append("\n".join([f"seed {self.seed}, {heading}:", *faults, as_text(case)]))

    def solve(self, heading, case):
        """The analyses of a case, or None after noting that it was refused or crashed."""
        try:
            return run(case)
        except (InputError, AssertionError) as error:
            self.note(heading, [str(error)], case)
            return None


def run_trial(seed):
    """Every invariance that applies is tried on the outputs, and one also on the probabilities."""
    scenario, trial = draw_scenario(seed), Trial(seed)
    case = scenario.case()
    if (analyses := trial.solve("as drawn", case)) is None:
        return trial
    trial.probabilities = analyses["chance"]["tables"]["probability"]
    faults = [*wrong_numbers(analyses, scenario), *silent_rows(analyses, scenario)]
    trial.note("as drawn", faults, case)
    # Lives and hazards are slow, and follow from the probabilities that the variants compare.
    options = {k: v for k, v in scenario.options.items() if k not in ("life_at", "hazard")}
    brief = replace(scenario, options=options)
    variants = [(each.__name__, other) for each in INVARIANCES if (other := each(brief))]
    in_full = np.random.default_rng(seed).integers(len(variants))
    for index, (name, other) in enumerate(variants):
        if index != in_full:
            del other["analyses"]["chance"]
        if (again := trial.solve(name, other)) is not None:
            trial.note(name, changed_numbers(analyses, again, scenario), other)
    return trial
