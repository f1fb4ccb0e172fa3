import gc
import signal
from collections import Counter

import pytest
from click.testing import CliRunner

from cfcli.cli.main import app


def pytest_configure():
    gc.set_threshold(100_000)  # as the command line does
    # A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()  # so that no later collection of garbage looks through all the tests again


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("verify_after"):
            seen[item.function] += 1
            if seen[item.function] > mark.args[0]:
                item.add_marker("verify")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
