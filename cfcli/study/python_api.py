"""What stands behind `cfcli.run`."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from cfcli.inputs.yaml.settings import read_settings
from cfcli.study.case_run import run_case
from cfcli.study.case_source import CaseSource
from cfcli.study.sweep import read_study


def run(
    path: str | PathLike[str],
    only: str | Iterable[str] | None,
    values: Mapping[str, object],
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
) -> Any:
    """Run a case as `cfcli.run` describes, and return its result."""
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    functions = {f"<function {key}>": value for key, value in values.items() if callable(value)}
    values = {
        key: [f"<function {key}>"] if callable(value) else value for key, value in values.items()
    }
    settings = read_settings(f"{key}={_written(value)}" for key, value in values.items())
    study = read_study(replace(CaseSource.at(Path(path), settings), functions=functions))
    for warning in study.warnings:
        warnings.warn(str(warning), stacklevel=3)
    names, folder = [only] if isinstance(only, str) else only, None if out is None else Path(out)
    finished = run_case(study, names, folder, workers, scheduler)
    for message in finished.messages:
        warnings.warn(message, stacklevel=3)
    return json.loads(json.dumps(finished.stored, default=list))  # plain types, as from the file


def _written(value: object) -> str:
    """As it would follow `--set PATH=`."""
    if isinstance(value, str | PathLike):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)  # NumPy's numbers and arrays
