"""The docstring under each field of a section, read from its source when it is first asked for."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from cfcli.inputs.declaration import Declared


@cache
def descriptions(section: type[Declared]) -> dict[str, str]:
    """Return the docstring of each field of a section, by its key in a case."""
    texts: dict[str, str | None] = {}
    for owner in reversed(section.__mro__):
        if issubclass(owner, Declared) and owner is not Declared:
            texts |= _classes(owner.__module__).get(owner.__name__, {})
    fields = section.model_fields.items()
    return {f.key: text for name, f in fields if (text := texts.get(name))}


@cache
def _classes(module: str) -> dict[str, dict[str, str | None]]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: _fields(node) for node in tree.body if isinstance(node, ast.ClassDef)}


def _fields(node: ast.ClassDef) -> dict[str, str | None]:
    texts: dict[str, str | None] = {}
    for statement, following in pairwise([*node.body, None]):
        match statement, following:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = inspect.cleandoc(text)
            case ast.AnnAssign(ast.Name(name)), _:
                texts[name] = None
    return texts
