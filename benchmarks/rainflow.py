"""Rainflow counting of a million points, against pyLife's four-point counter."""

import numpy as np
from pylife.stress.rainflow import FourPointDetector
from pylife.stress.rainflow.recorders import LoopValueRecorder

from benchmarks.harness import race, report
from benchmarks.records import synthetic
from cfcli.laws.rainflow import count_cycles

POINTS = 1_000_000


def counting(name: str, series: np.ndarray) -> None:
    def peer() -> FourPointDetector:
        return FourPointDetector(recorder=LoopValueRecorder()).process(series)

    seconds, answers = race({"ours": lambda: count_cycles(series), "peer": peer}, rounds=20)
    # The peer leaves its residue open, which counts as half cycles.
    ours, loops = answers["ours"], answers["peer"].recorder
    closed = np.abs(np.subtract(loops.values_from, loops.values_to))
    left = np.abs(np.diff(answers["peer"].residuals))
    ranges = np.abs(series[ours.first] - series[ours.second])
    halves = np.repeat(ranges, np.where(ours.is_half, 1, 2))
    assert np.array_equal(np.sort(halves), np.sort(np.r_[closed, closed, left]))
    report(name, seconds["peer"] / seconds["ours"], 2)


def main() -> None:
    minutes, noise = np.arange(POINTS), np.random.default_rng(0).normal(size=POINTS)
    smooth = np.sin(minutes / 229.0) + 0.4 * np.sin(minutes / 31.0)
    counting("a noisy record", synthetic(0, POINTS)["strain"].to_numpy().copy())
    counting("a smooth record", smooth)
    counting("white noise", noise)
    counting("a coarse sensor, with plateaus", np.round(10 * smooth + 0.4 * noise))
