"""The calls that a surrogate needs, and its accuracy. The docs' table comes from here."""

import statistics

import pytest

from support.program_problems import PROBLEMS, Counted, program_case, solved

MOST_CALLS = {"tube": 40, "oscillator": 50, "four-branch": 80, "four-branch, k = 6": 80}


@pytest.mark.verify
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_seed_is_within_a_tenth_in_few_calls(name):
    problem, calls, errors, covered = PROBLEMS[name], [], [], 0
    for seed in range(1, 9):
        program = Counted(problem.g)
        analysis, row = solved(
            program_case(program, problem.variables),
            seed=seed,
            max_evaluations=MOST_CALLS.get(name, 120),
        )
        assert (row["status"], analysis["evaluations"]) == ("ok", program.calls), seed
        calls.append(program.calls)
        errors.append(abs(row["pf"] / problem.pf - 1))
        covered += row["lower"] <= problem.pf <= row["upper"]
    inputs = problem.variables if isinstance(problem.variables, int) else len(problem.variables)
    span = f"{min(calls)} to {max(calls)}"
    print(f"| {name} | {inputs} | {problem.pf:.3g} | {span} | {max(errors):.1%} | {covered} |")
    assert max(errors) < 0.1
    assert statistics.median(errors) < 0.05
    assert covered >= 6
