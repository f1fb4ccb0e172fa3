"""Read a result for a comparison: from its folder, from its result.json, or from an archive."""

from __future__ import annotations

import os
from pathlib import Path

from cfcli.report.comparison.whole import Side
from cfcli.report.folder import RESULT, FolderError, read_result
from cfcli.study.archive.packing import archived_result
from cfcli.study.exit_status import refusal

_FIX = "name a folder that `cfcli run` wrote, its result.json, or an archive."


def read_side(path: Path) -> Side:
    """Return the result at a path, with any sign that it was edited. Raises InputError."""
    file = path / RESULT if os.path.isdir(path) else path  # noqa: PTH112 (Path.is_dir can raise)
    if not os.path.isfile(file):  # noqa: PTH113
        cause = "there is no such file or folder." if file == path else f"it has no {RESULT}."
        raise refusal(path, "there are no results here", cause, _FIX)
    if file.suffix.lower() in (".yaml", ".yml"):
        fix = f"run it first, with `cfcli run {file}`, and name the folder of its results."
        raise refusal(file, "this is a case, and not its results", "compare solves nothing.", fix)
    try:
        with file.open("rb") as opened:
            is_archive = opened.read(2) == b"PK"
        if is_archive:
            return Side.of(str(path), *archived_result(file))
        result = read_result(file.parent, file.name)
    except OSError as error:
        fix = "check its permissions."
        raise refusal(file, "the file cannot be read", f"{error.strerror}.", fix) from None
    except FolderError as error:
        cause = "this version of cfcli cannot read it as a result."
        fix = "upgrade cfcli." if "newer" in error.headline else _FIX
        raise refusal(file, error.headline, cause, fix) from None
    assert result is not None
    return Side.of(str(path), result)
