"""A scheduler with another version of Dask is refused under that name."""

import pytest
from distributed.versions import get_versions

from support.clusters import machines
from support.helpers import CASES

# Dask leaves some of its sockets and coroutines to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def test_a_mismatch_is_named_whether_or_not_the_client_can_connect(cli, tmp_path, monkeypatch):
    def unable_to_connect(*_, **__):
        raise TypeError("Scheduler.identity() got an unexpected keyword argument")

    ours = get_versions()
    real, ours["packages"]["distributed"] = ours["packages"]["distributed"], "2001.1.0"
    monkeypatch.setattr("cfcli.study.execution.dask_versions.get_versions", lambda: ours)
    with machines(tmp_path, workers=0) as cluster:
        command = "run", CASES / "header.yaml", "--scheduler", cluster.address
        connected = cli(*command, status=2).stderr
        monkeypatch.setattr("cfcli.study.execution.cluster.Client", unable_to_connect)
        assert cli(*command, status=2).stderr == connected
    assert "Dask version mismatch" in connected
    assert f"has distributed {real}, and this machine has distributed 2001.1.0" in connected
