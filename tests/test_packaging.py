"""The package works away from the checkout, also where nothing can be cached."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from support.helpers import CASES, ROOT


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.verify
@pytest.mark.parametrize(
    ("analysis", "method", "notices"), [("exact", "integration", 0), ("sampled", "monte_carlo", 1)]
)
def test_a_wheel_runs_without_a_writable_cache(tmp_path, analysis, method, notices):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "cfcli", source / "cfcli", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    call(*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path, source)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    installed = set(site.rglob("*"))
    for path in source.glob("cfcli/cli/starters/*/*"):
        assert site / path.relative_to(source) in installed
    (tmp_path / "file").touch()
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "PYTHONDONTWRITEBYTECODE": "1",
        "CFCLI_CACHE_DIR": str(tmp_path / "file" / "cache"),  # not even root can create this
    }

    def python(*arguments):
        return call(sys.executable, *arguments, env=environment, cwd=tmp_path)

    assert python("-c", "import cfcli; print(cfcli.__file__)").startswith(str(site))
    (tmp_path / "a.yaml").write_text(python("-m", "cfcli", "new", "damage_summation"))
    command = [sys.executable, "-m", "cfcli", "run", "a.yaml", "--only", analysis]
    run = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, method in run.stdout) == (0, True)
    assert run.stderr.count("Compiling") == notices
    assert set(site.rglob("*")) == installed


@pytest.mark.verify
def test_a_git_url_installs_with_its_dependencies(tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "env")
    call(tmp_path / "env/bin/pip", "install", "-c", ROOT / "constraints.txt", f"git+file://{ROOT}")
    call(tmp_path / "env/bin/cfcli", "run", CASES / "two_lives.yaml", cwd=tmp_path)
    result = json.loads((tmp_path / "results/two_lives/result.json").read_text())
    assert result["analyses"]["exact"]["status"] == "ok"
