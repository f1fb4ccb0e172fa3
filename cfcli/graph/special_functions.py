"""SciPy's special functions, each imported on first use and as cheaply as possible.

Importing `scipy.special` takes longer than importing NumPy, and a case with one Weibull input needs
only `log_ndtr`. That and a few others are in one compiled module, which loads in a millisecond.
They are the very functions that the package exports, so the route changes no number.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

_COMPILED = "scipy.special._special_ufuncs"
_IN_COMPILED = (
    "erf",
    "erfc",
    "gammainc",
    "gammaincc",
    "gammainccinv",
    "gammaincinv",
    "log_ndtr",
    "ndtr",
)


@cache
def special(name: str) -> Any:
    """Return the function of `scipy.special` that has this name."""
    if name in _IN_COMPILED and "scipy.special" not in sys.modules:
        with suppress(ImportError, AttributeError):  # The module is private, and may move.
            return getattr(_compiled_module(), name)
    return getattr(import_module("scipy.special"), name)


@cache
def _compiled_module() -> Any:
    """Load the module by itself, since an ordinary import would run all of its package first."""
    scipy: Any = find_spec("scipy")
    spec: Any = PathFinder.find_spec(_COMPILED, [str(Path(scipy.origin).with_name("special"))])
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    # The package must import it afresh, or it would lack the module as an attribute.
    sys.modules.pop(_COMPILED, None)
    return module
