"""Keep compiled kernels on disk between runs.

Numba's own cache will not do. It misses an edit to a function in another file, it stops the program
if a file is damaged or cannot be written, and it runs damaged machine code without checking it.
Here each kernel is one file with a checksum, named after everything that its code depends on. A
file that cannot be used is compiled again and replaced.
"""

import ast
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
import scipy
from numba.core import compiler, serialize
from numba.core.caching import NullCache

from cfcli.disk import check_writable, read_with_checksum, write_with_checksum

# Parsing whole files, rather than these statements alone, would add 0.05 s to every run.
_IMPORT_STATEMENT = re.compile(rb"^ *((?:from \S+ )?import (?:\([^)]*\)|.*))", re.MULTILINE)
_EXTERNAL_FUNCTION = re.compile(r'^declare [^@]*@"?(?!llvm\.)([^"(]+)', re.MULTILINE)


def cache_folder() -> Path | None:
    """Return the cache's folder, which lies outside the package since that may be read-only."""
    try:
        folder = os.environ.get("CFCLI_CACHE_DIR") or (
            Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cfcli"
        )
        return Path(folder).absolute()
    except (OSError, RuntimeError):  # RuntimeError means that the user has no home folder
        return None


def is_cache_writable() -> bool:
    """Create the cache's folder if need be, and tell whether a kernel can be stored in it."""
    if (folder := cache_folder()) is None:
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except OSError:
        return False
    return True


class KernelCache(NullCache):  # type: ignore[misc]
    """The stored machine code of one function. Numba calls these methods around each compilation.

    The cache only saves time, so no fault in it is ever allowed to stop a run.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__
        self._line = function.__code__.co_firstlineno
        # The source is read now, while it is still the source that Python has just imported.
        self._source_hash = _source_hash(self._module)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function for these argument types, or None to have it compiled."""
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            if path and (content := read_with_checksum(path)):
                stored_signature, needed, parts = pickle.loads(content)
                if stored_signature == signature:
                    # A refresh imports all that Numba can compile, which takes as long as the rest
                    # of Numba. Stored code needs it only for a function that it would register.
                    if not all(map(llvmlite.binding.address_of_symbol, needed)):
                        context.refresh()
                    return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a function that has just been compiled, if that is possible."""
        if compiled.library.has_dynamic_globals:  # such code holds addresses of this process
            return
        with suppress(Exception):
            if path := self._path(signature, compiled.codegen):
                path.parent.mkdir(parents=True, exist_ok=True)
                needed = _EXTERNAL_FUNCTION.findall(compiled.library.get_llvm_str())
                write_with_checksum(path, serialize.dumps((signature, needed, compiled._reduce())))

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if self._source_hash is None or (folder := cache_folder()) is None:
            return None
        key = (
            (self._module, self._line, self._source_hash, str(signature)),
            codegen.magic_tuple(),  # the operating system, the processor and its features
            [sys.version, *(library.__version__ for library in (numba, llvmlite, np, scipy))],
            sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_")),
        )
        return folder / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"


def _source_hash(module: str) -> str | None:
    """Hash a module and all that it imports from its own package, directly or through others.

    Compiled code can take functions and constants from nowhere else, so an edit to any other file
    leaves it valid. The result is None if the source cannot be read.
    """
    hashes: dict[str, str] = {}
    waiting = [module]
    try:
        while waiting:
            if (name := waiting.pop()) not in hashes:
                hashes[name], imported = _read_module(name)
                waiting += imported
    except OSError:
        return None
    if not hashes[module]:
        return None
    return hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()


@cache
def _read_module(name: str) -> tuple[str, list[str]]:
    """Return a module's hash and its imports from its own package. Other names have neither."""
    top, *parts = name.split(".")
    folder = Path(str(sys.modules[top].__file__)).parent.joinpath(*parts)
    is_package = (folder / "__init__.py").is_file()
    path = folder / "__init__.py" if is_package else folder.with_suffix(".py")
    if not path.is_file():
        return "", []
    source = path.read_bytes()
    imported = _imports(source, name if is_package else name.rpartition(".")[0])
    own = [each for each in imported if each.partition(".")[0] == top]
    return hashlib.sha256(source).hexdigest(), own


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Yield every name that may be an imported module, including imports inside functions."""
    for text in _IMPORT_STATEMENT.findall(source):
        with suppress(SyntaxError):  # a line of a docstring may begin with the same word
            statement = ast.parse(text).body[0]
            if isinstance(statement, ast.Import):
                yield from (alias.name for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom):
                base = resolve_name("." * statement.level + (statement.module or ""), package)
                yield base
                yield from (f"{base}.{alias.name}" for alias in statement.names)
