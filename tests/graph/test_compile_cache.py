"""The compile cache heals itself, is passed by when it cannot be used, and is never stale."""

import importlib
import json
import os
import random
import subprocess
import sys

import pytest

from cfcli.graph.compiled import disk_cache

from support.helpers import CASES

KERNEL = """
from cfcli.graph.compiled.jit import kernel
from toy.middle import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A package whose kernel takes a constant from a module that it imports only indirectly."""
    package = tmp_path / "toy"
    package.mkdir()
    files = {
        "__init__": "",
        "kernels": KERNEL,
        "middle": "from . import constants\nFACTOR = constants.FACTOR\n",
        "constants": "FACTOR = 3.0\n",
        "unrelated": "",
    }
    for name, text in files.items():
        (package / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("CFCLI_CACHE_DIR", str(tmp_path / "cache"))
    return package


def fresh_call():
    """Call the kernel as a new process would, and return its value and whether it was compiled."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    disk_cache._read_module.cache_clear()
    scaled = importlib.import_module("toy.kernels").scaled
    return scaled(2.0), bool(scaled.stats.cache_misses)


def test_only_an_edit_that_can_reach_a_kernel_compiles_it_again(toy):
    assert fresh_call() == (6.0, True)
    (toy / "unrelated.py").write_text("FACTOR = 4.0\n")
    assert fresh_call() == (6.0, False)
    (toy / "constants.py").write_text("FACTOR = 5.0\n")
    assert fresh_call() == (10.0, True)


def flipped_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: random.Random(1).randbytes(len(content)),
    "one bit": flipped_bit,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(toy, damage):
    fresh_call()
    (stored,) = (toy.parent / "cache").iterdir()
    stored.write_bytes(DAMAGE[damage](stored.read_bytes()))
    assert fresh_call() == (6.0, True)
    assert fresh_call() == (6.0, False)


def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_by(toy):
    fresh_call()
    (stored,) = (toy.parent / "cache").iterdir()
    stored.unlink()
    stored.mkdir()
    assert fresh_call() == (6.0, True)
    assert list(stored.parent.iterdir()) == [stored]


@pytest.mark.verify
def test_the_workers_of_a_batch_heal_the_cache(tmp_path):
    environment = os.environ | {"CFCLI_CACHE_DIR": str(tmp_path / "cache")}

    def sampled():
        command = [sys.executable, "-m", "cfcli", "batch", CASES / "two_lives.yaml", "--force"]
        subprocess.run(command, env=environment, cwd=tmp_path, check=True, capture_output=True)
        result = json.loads((tmp_path / "results/two_lives/result.json").read_text())
        return {name: analysis["tables"] for name, analysis in result["analyses"].items()}

    before, files = sampled(), list((tmp_path / "cache").iterdir())
    assert files
    for file in files:
        file.write_bytes(b"damaged")
    assert sampled() == before
    assert all(file.read_bytes() != b"damaged" for file in files)
