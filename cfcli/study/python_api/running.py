"""Read and run a case that is given from Python."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any

from cfcli.inputs.yaml.document import MAPPING_FILE
from cfcli.inputs.yaml.settings import read_settings
from cfcli.inputs.yaml.text import read_document
from cfcli.study.case_run import run_case
from cfcli.study.case_source import CaseSource
from cfcli.study.exit_status import refusal
from cfcli.study.python_api.values import CaseWriter
from cfcli.study.sweep import Study, read_study


def run(
    case: object,
    *,
    only: str | Iterable[str] | None,
    settings: object,
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    allow_commands: bool,
) -> Any:
    """Run a case as `cfcli.run` describes, and return its result."""
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    names, folder = [only] if isinstance(only, str) else only, None if out is None else Path(out)
    with _study_of(case, settings) as study:
        for warning in study.warnings:
            warnings.warn(str(warning), stacklevel=3)
        finished = run_case(study, names, folder, workers, scheduler, allow_commands=allow_commands)
    for message in finished.messages:
        warnings.warn(message, stacklevel=3)
    # By way of JSON, so that it holds only plain types, as it would from the file.
    return json.loads(json.dumps(finished.stored, default=list))


def validate(case: object, settings: object) -> list[str]:
    """Check a case as `cfcli.validate` describes, and return its warnings."""
    with _study_of(case, settings) as study:
        return list(map(str, study.warnings))


@contextmanager
def _study_of(case: object, settings: object) -> Iterator[Study]:
    """Read a case, whose tables stay on the disk until the block ends. Raises InputError."""
    if not isinstance(settings, Mapping | None):
        fix = 'write set={"variables.wall.mean": "9 mm"}.'
        raise refusal("set", "set is not a mapping", f"it is a {type(settings).__name__}.", fix)
    with ExitStack() as cleanup:
        writer = CaseWriter(cleanup)
        if isinstance(case, Mapping):
            file, content = MAPPING_FILE, writer.case_text(case).encode()
        elif isinstance(case, str | PathLike):
            path = Path(fsdecode(case))
            file, content = str(path), read_document(path).content
        else:
            cause, fix = f"it is a {type(case).__name__}.", "give a case file's path, or a dict."
            raise refusal(MAPPING_FILE, "the case is neither a path nor a mapping", cause, fix)
        written = read_settings(writer.setting(*entry) for entry in (settings or {}).items())
        yield read_study(
            CaseSource(file, content, written, functions=writer.functions, tables=writer.tables)
        )
