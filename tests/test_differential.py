"""Random combinations of features, against brute force and invariances. See `differential`."""

import copy

import pytest

from differential.brute_force import silent_rows, wrong_numbers
from differential.invariances import changed_numbers
from differential.scenario import draw_scenario
from differential.trial import run_trial
from support.helpers import run

# Cheap seeds that between them have every model, method and kind of loading.
QUICK_SEEDS = [8, 9, 10, 13, 28, 33, 46, 47, 84, 86, 107, 115]
LONG_SEEDS = range(144)  # which pair each model with each method twice
_SEEDS_IN_A_TEST = 12
# Only `ok` rows are compared, so warnings everywhere would pass unless enough rows must be `ok`.
_LEAST_SHARE_OK = 0.6


def assert_no_faults(trials):
    faults = [fault for trial in trials for fault in trial.faults]
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)
    statuses = [row["status"] for trial in trials for row in trial.probabilities]
    print(f"{statuses.count('ok')} of {len(statuses)} probabilities are ok, and were compared")
    assert statuses.count("ok") >= _LEAST_SHARE_OK * len(statuses)


@pytest.mark.verify_after(7)
@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_a_random_case(seed):
    assert_no_faults([run_trial(seed)])


@pytest.mark.verify
@pytest.mark.parametrize("first", LONG_SEEDS[::_SEEDS_IN_A_TEST])
def test_many_random_cases(first):
    seeds = range(first, first + _SEEDS_IN_A_TEST)
    assert_no_faults([run_trial(seed) for seed in seeds])


def test_a_probability_that_is_five_per_cent_off_or_ignores_survival_is_caught():
    scenario = draw_scenario(8)
    assert scenario.survived
    right = run(scenario.case())
    wrong = copy.deepcopy(right)
    row = max(wrong["chance"]["tables"]["probability"], key=lambda row: row["pf"])
    row |= {column: 0.95 * row[column] for column in ("pf", "lower", "upper")}
    del row["survived"]
    assert len(list(wrong_numbers(wrong, scenario))) == 1
    assert len(list(silent_rows(wrong, scenario))) == 1
    assert len(list(changed_numbers(right, wrong, scenario))) == 1
