"""Failure probability of hot, cycled or corroding metal parts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from os import PathLike
from typing import Any

__version__ = "0.2.0"


def run(
    path: str | PathLike[str],
    *,
    only: str | Iterable[str] | None = None,
    set: Mapping[str, object] | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Run a case, and return what result.json would hold. The options are those of `cfcli run`.

    Files are written only with `out`. Bad input raises `cfcli.InputError`. A failed analysis or an
    unmet `require` raises nothing: see each analysis's `status` and `require`.
    """
    api = import_module("cfcli.study.python_api")  # only now, so that `import cfcli` is instant
    result: dict[str, Any] = api.run(path, only, set or {}, out, workers, scheduler)
    return result


def __getattr__(name: str) -> Any:
    if name != "InputError":
        raise AttributeError(f"module 'cfcli' has no attribute {name!r}")
    return import_module("cfcli.inputs.errors").InputError
