"""The software that decides a number."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from cfcli import __version__


def versions() -> dict[str, str]:
    """Return the versions of cfcli, of Python and of the libraries that affect the numbers."""
    own = {"cfcli": __version__, "build": _build(), "python": platform.python_version()}
    return own | dict(_libraries())


def essential_versions() -> dict[str, str]:
    """Return the versions that a worker must share with the run.

    Python's patch level is not one.
    """
    return versions() | {"python": ".".join(platform.python_version_tuple()[:2])}


@cache
def _libraries() -> tuple[tuple[str, str], ...]:
    return tuple(
        (name, version(name)) for name in ("numpy", "scipy", "numba", "emcee", "scikit-learn")
    )


@cache
def _build() -> str:
    """A hash of the package, since many commits share one version number."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    sources = (path for path in root.rglob("*") if path.suffix in (".py", ".yaml"))
    for path in sorted(sources, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
