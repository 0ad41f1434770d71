import gzip
import json

import pytest

import gridclear
from gridclear.importing import import_files

MATPOWER = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0;
  2 1 90 0 0;
];
mpc.gen = [1 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 100 0 0 0 0 1];
mpc.gencost = [2 0 0 2 25 0];
"""
WIND = {"power_output_minimum": [0, 0], "power_output_maximum": [50, 60]}
PGLIB_UC = json.dumps(
    {
        "time_periods": 2,
        "demand": [10, 20],
        "reserves": [0, 0],
        "thermal_generators": {},
        "renewable_generators": {"wind": WIND},
    }
)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("name", "text"), [("two.m", MATPOWER), ("day.json", PGLIB_UC)])
def test_the_content_tells_the_format_and_the_written_case_is_the_files_own(tmp_path, name, text, pack):
    (tmp_path / name).write_text(text)
    (tmp_path / "download").write_bytes(pack(text.encode()))
    made = import_files(tmp_path / "download", tmp_path / "out")
    assert gridclear.load(made.path).digest() == made.case.digest() == gridclear.load(tmp_path / name).digest()
    assert made.notes[0] in (tmp_path / "out/README.txt").read_text()


@pytest.mark.parametrize(
    ("contents", "day", "words"),
    [
        ([b"a,b\n1,2\n"], None, "0: is of no known format; these can be imported: "),
        ([b"\x00\xff\x00\x00\x01"], None, "0: is of no known format"),
        ([gzip.compress(MATPOWER.encode())[:40]], None, "0: is a damaged gzip file"),
        ([MATPOWER.encode(), PGLIB_UC.encode()], None, "1: is a pglib-uc day, but 0 is a MATPOWER case"),
        ([MATPOWER.encode()] * 2, None, "1: would make a second case"),
        ([MATPOWER.encode()], "2020-07-05", "day: a MATPOWER case has no days"),
        ([MATPOWER.encode()], "5/7/20", "day: must be a date such as 2020-07-05"),
        ([MATPOWER.replace("[1 0 0", "[7 0 0").encode()], None, "0, generators, row 8"),
        ([], None, "name at least one file"),
    ],
)
def test_what_cannot_be_imported_is_refused_and_nothing_is_written(tmp_path, contents, day, words):
    files = [tmp_path / str(number) for number in range(len(contents))]
    for file, content in zip(files, contents, strict=True):
        file.write_bytes(content)
    with pytest.raises(gridclear.InputError) as refused:
        import_files(files, tmp_path / "out", day)
    assert words in str(refused.value)
    assert not (tmp_path / "out").exists()


def test_the_command_says_what_it_assumed_and_never_overwrites(command, tmp_path):
    (tmp_path / "two.m").write_text(MATPOWER)
    assert "every in-service unit on" in command("import", "two.m", "--out", "two").stdout
    assert "25.00" in command("run", "two/case.json").stdout
    assert "exists already" in command("import", "two.m", "--out", "two", status=2).stderr
