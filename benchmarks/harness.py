"""Timing in turns, so that a noisy machine treats all sides alike."""

import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.sweep import Study, load_study

CASES = Path(__file__).parents[1] / "cases"


def shipped(name: str) -> dict[str, Any]:
    return yaml.safe_load((CASES / f"{name}.yaml").read_text(encoding="utf-8"))


def loaded(case: dict[str, Any]) -> Study:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.yaml"
        path.write_text(yaml.safe_dump(case, sort_keys=False))
        return load_study(path)


def solver(case: dict[str, Any], workers: int = 1, **analysis: Any) -> Callable[[], Any]:
    """A function that runs one analysis of the case and returns its tables."""
    study = loaded(case | {"analyses": {"timed": analysis}})
    study.first.jobs["timed"].method.prepare()
    study.first.problem.model.prepare()
    return lambda: run_study(study, ["timed"], Threads(workers))["analyses"]["timed"]["tables"]


def race(
    sides: Mapping[str, Callable[[], Any]], rounds: int = 5
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each side's best time in seconds, and its answer."""
    seconds, answers = dict.fromkeys(sides, float("inf")), {}
    for _ in range(rounds):
        for name, side in sides.items():
            start = time.perf_counter()
            answers[name] = side()
            seconds[name] = min(seconds[name], time.perf_counter() - start)
    return seconds, answers


def report(what: str, ratio: float, target: float | None = None, *, at_most: bool = False) -> None:
    if target is None:
        print(f"  {what}: {ratio:.3g} times")
        return
    met = ratio <= target if at_most else ratio >= target
    goal = f"{'at most' if at_most else 'at least'} {target:g}"
    print(f"  {what}: {ratio:.3g} times ({goal}: {'met' if met else 'MISSED'})")
