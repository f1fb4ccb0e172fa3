"""A function that is loaded without its package is the package's own, and leaves that whole."""

import subprocess
import sys

PROGRAM = """
from cfcli.graph.special_functions import special
early = special("log_ndtr")
import pytest, scipy.special
assert early(-40.0) == scipy.special.log_ndtr(-40.0)
assert special("ndtri") is scipy.special.ndtri
with scipy.special.errstate(all="raise"), pytest.raises(scipy.special.SpecialFunctionError):
    scipy.special.gammaln(0.0)
"""


def test_scipy_can_still_be_imported_and_used_afterwards():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
