"""Failure probability of hot, cycled or corroding metal parts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from os import PathLike
from typing import Any, Literal

__version__ = "0.2.0"

# The work is in modules that are imported only when it begins, so that `import cfcli` is instant.
_API = "cfcli.study.python_api"


class RunResult(dict[str, Any]):
    """The content of result.json. It also gives its tables as data frames, and shows as HTML."""

    def table(
        self,
        name: str,
        analysis: str | None = None,
        *,
        library: Literal["pandas", "polars"] | None = None,
    ) -> Any:
        """Return a table, such as "probability", as a data frame with the columns of its CSV file.

        Name the analysis if more than one has such a table. The frame is from pandas where that is
        installed, and otherwise from polars; `library` chooses. Raises KeyError for a wrong name.
        """
        return import_module(f"{_API}.result_frames").frame_of(self, name, analysis, library)

    def _repr_html_(self) -> str:
        """Return the HTML by which a notebook shows the result."""
        return str(import_module("cfcli.report.page").notebook_view(self))


def run(
    path: str | PathLike[str] | Mapping[str, Any],
    *,
    only: str | Iterable[str] | None = None,
    set: Mapping[str, object] | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_commands: bool = False,
) -> RunResult:
    """Run a case, and return what result.json would hold. The options are those of `cfcli run`.

    The case is the path of a file, or a mapping with the same keys. In a mapping or in `set`,
    arrays or a data frame may stand for a data `file`, and a function for `external.command`.
    A command, unlike a function, runs only with `allow_commands=True`.

    Files are written only with `out`. Bad input raises `cfcli.InputError`. A failed analysis or an
    unmet `require` raises nothing: see each analysis's `status` and `require`.
    """
    result = import_module(f"{_API}.running").run(
        path,
        only=only,
        settings=set,
        out=out,
        workers=workers,
        scheduler=scheduler,
        allow_commands=allow_commands,
    )
    return RunResult(result)


def validate(
    path: str | PathLike[str] | Mapping[str, Any], *, set: Mapping[str, object] | None = None
) -> list[str]:
    """Check a case, which is given as for `run`, and return its warnings.

    It solves nothing, and calls no command or function. Bad input raises `cfcli.InputError`.
    """
    warnings: list[str] = import_module(f"{_API}.running").validate(path, set)
    return warnings


def __getattr__(name: str) -> Any:
    if name != "InputError":
        raise AttributeError(f"module 'cfcli' has no attribute {name!r}")
    return import_module("cfcli.inputs.errors").InputError
