"""Rules on the shape of the code, which no linter checks."""

import ast
from graphlib import TopologicalSorter

import grimp

from support.helpers import ROOT

SOURCES = sorted(ROOT.glob("cfcli/**/*.py"))


def test_no_modules_import_each_other_in_a_circle():
    """Imports within functions, and those for the type checker, count too."""
    graph = grimp.build_graph("cfcli", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 400


def test_no_test_imports_another():
    for path in ROOT.glob("tests/**/*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        modules = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        assert not [name for name in modules if name.split(".")[-1].startswith("test_")], path


def undocumented(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            inherits = {"override", "overload"} & set(map(ast.unparse, node.decorator_list))
            if not (ast.get_docstring(node) or inherits):
                yield node.name
            if isinstance(node, ast.ClassDef):
                yield from undocumented(node.body)


def test_everything_public_has_a_docstring_or_overrides_something_that_has():
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}
    assert [
        f"{p.stem}.{name}" for p, tree in trees.items() for name in undocumented(tree.body)
    ] == []
