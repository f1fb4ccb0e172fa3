"""Only one finite number, read in full, is an output."""

import pytest

from cfcli.inputs.external.program import OutputPlace
from cfcli.study.external.parsing import NoOutputs, read_outputs

from support.scripts import needs_posix


@pytest.fixture
def read(tmp_path):
    def read(content, pattern=r"^u = *(\S+)$", match="only"):
        (tmp_path / "o").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_outputs(tmp_path, {"u": OutputPlace("o", pattern, match)})[0]

    return read


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["u = 6.889617-104"], 6.889617e-104),
        (["u = -.5+101"], -0.5e101),
        (["u = 1.0D+03"], 1000),
        ([b"\xff\x00\r\nu = 4.133770E-02\r\n"], 0.0413377),
        (["x\nu = 3\n".encode("utf-16")], 3),
        (["\ufeffu = 3"], 3),
        (["u = 1\nu = 1.0"], 1),
        (["u = 1\nu = 2\nu = 3", r"u = (\S+)", "first"], 1),
        (["u = NaN\nu = 2\nu = 3", r"u = (\S+)", "last"], 3),
        (["  7.5  ", r"\S+"], 7.5),
        (["it is 7.5.", r"is (\d+\.\d+)"], 7.5),
        (["u....7.5", r"u\.+(\S+)"], 7.5),
        (["u----7.5", r"u-+(\S+)"], 7.5),
        ([" 1.00000E+00-2.00000E-01 3.00000E+00", r"^(.{12})"], 1),
        ([" 1.00000E+00-2.00000E-01 3.00000E+00", r"^.{12}(.{12})"], -0.2),
        (["1.00000E+002.00000E-01", r"^.{11}(.{11})"], 0.2),
    ],
)
def test_a_number(read, arguments, expected):
    assert read(*arguments) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([""], "no line of o matches"),
        (["u =\n5"], "no line of o matches"),
        (["u = 1\nu = 2"], "lines 1 and 2 of o give different values"),
        (["u = 1\nu = NaN", r"u = (\S+)", "last"], '"NaN", which is not a number'),
        (["u = -Infinity"], "not a number"),
        (["u = 1e999"], "is inf"),
        (["u = ********"], "not a number"),
        (["u = 1,5"], "not a number"),
        (["u = 1_000"], "not a number"),
        (["u = 2024-101"], "not a number"),
        (["u = 4.1E-02", r"u = ([\d.]+)"], "only a part"),
        (["u = 6.8-104", r"u = ([\d.]+)"], "only a part"),
        (["u = 4.1", r"u = (\d+)"], "only a part"),
        (["u = -3.5", r"([\d.]+)"], "only a part"),
        (["u = 13.5", r"u.*(\d\.\d+)"], "only a part"),
        (["u = 1.5E+03", r"(\d+)$"], "only a part"),
        (["u = 1.5E+03", r"([-+\d]+)$"], "only a part"),
    ],
)
def test_no_number(read, arguments, cause):
    with pytest.raises(NoOutputs, match=cause):
        read(*arguments)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"u": NaN}', "u in outputs.json is nan"),
        ('{"u": true}', "not a number"),
        ('{"u": null}', "not a number"),
        ('{"u": "1"}', "not a number"),
        ('{"u": [1]}', "not a number"),
        ('{"u": 1' + "0" * 400 + "}", "is inf"),
        ('{"U": 1}', 'lacks u; it has "U"'),
        ("[1]", "not a mapping"),
        ('{"u": 1', "cannot be read as JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_no_number_in_json(tmp_path, content, cause):
    (tmp_path / "outputs.json").write_text(content)
    with pytest.raises(NoOutputs, match=cause):
        read_outputs(tmp_path, {"u": OutputPlace()})


@needs_posix
def test_an_output_is_not_read_through_a_link_that_leads_out(tmp_path):
    (tmp_path / "call").mkdir()
    (tmp_path / "old.json").write_text('{"u": 1}')
    (tmp_path / "call/outputs.json").symlink_to("../old.json")
    with pytest.raises(NoOutputs, match="leads out"):
        read_outputs(tmp_path / "call", {"u": OutputPlace()})
