"""The software that decides a number."""

import hashlib
import io
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from cfcli import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "emcee", "scikit-learn")
_RECORD = ".dist-info"


def versions() -> dict[str, str]:
    """Return the versions of cfcli, of Python and of the libraries that affect the numbers."""
    own = {"cfcli": __version__, "build": _build(), "python": platform.python_version()}
    return own | dict(_libraries())


def essential_versions() -> dict[str, str]:
    """Return the versions that a worker must share with the run: all but Python's patch level."""
    return versions() | {"python": ".".join(platform.python_version_tuple()[:2])}


@cache
def _libraries() -> tuple[tuple[str, str], ...]:
    records = list(_installation_records())
    return tuple((name, _version(name, records)) for name in _LIBRARIES)


def _installation_records() -> Iterator[str]:
    """Yield the name of each installed distribution's folder, such as numpy-2.4.6.dist-info."""
    for folder in sys.path:
        with suppress(OSError):
            yield from (name for name in os.listdir(folder or ".") if name.endswith(_RECORD))  # noqa: PTH208


def _version(library: str, records: list[str]) -> str:
    start = f"{library.replace('-', '_')}-"
    if len(own := [name for name in records if name.startswith(start)]) == 1:
        return own[0].removeprefix(start).removesuffix(_RECORD)
    from importlib.metadata import version  # It knows every layout, but takes 5% of a short run.

    return version(library)


@cache
def _build() -> str:
    """A hash of the package, since many commits share one version number."""
    digest = hashlib.sha256()
    for path in _sources(str(Path(__file__).parents[1])):
        with io.FileIO(path) as file:  # Over 800 files, pathlib would take three times as long.
            digest.update(file.readall().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def _sources(folder: str) -> Iterator[str]:
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".yaml")):
            yield entry.path
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry.path)
