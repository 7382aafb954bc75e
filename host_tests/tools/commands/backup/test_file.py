"""Reading backup files that have been through other hands."""

import json

import pytest

from mainsmeter_tools.commands.backup.file import Backup, read, write
from mainsmeter_tools.errors import UserError

TOTALS = {"total": [394, 0, 5], "channels": {'Küche "A"': [0, 239, -7]}, "sums": {}}
BACKUP = Backup("today", {"currents": [{"pin": 27, "cal": 60.0}]}, b"ca", TOTALS, {"eras-a": b"\0"})

# Format 1, with fewer line ends. Every later release must read it.
FORMAT_1 = rb"""{
 "format": "mainsmeter backup",
 "version": 1,
 "sha256": "332581cfe50e63d97fc84186526493800357ab42434e3731770a1a046ab344b9",
 "made": "today",
 "config": {"currents": [{"pin": 27, "cal": 60.0}]},
 "certificate": "Y2E=",
 "totals": {"total": [394, 0, 5], "channels": {"K\u00fcche \"A\"": [0, 239, -7]}, "sums": {}},
 "history": {"eras-a": "AA=="}
}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "backup.json").write_bytes(FORMAT_1)
    return tmp_path / "backup.json"


def test_format_1_reads_whole(path):
    assert read(path) == BACKUP


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_file_that_was_only_saved_again_reads_the_same(path, encoding):
    text = json.dumps(json.loads(FORMAT_1), indent=4, sort_keys=True, ensure_ascii=False)
    text = text.replace("60.0", "60").replace("394", "394.0")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read(path) == BACKUP


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (FORMAT_1.replace(b"394", b"395"), "damaged or has been edited"),
        (FORMAT_1.replace(b'"history"', b'"other"'), "damaged or has been edited"),
        (FORMAT_1[:-20], "cut short"),
        (FORMAT_1.replace(b'"version": 1', b'"version": 3'), "later mainsmeter"),
        (b'{"currents": []}', "not a backup"),
        (b"", "not a backup"),
        (b"[" * 100_000, "not a backup"),
        (b" " * 4_000_001, "is it the right file"),
    ],
    ids=range(8),
)
def test_file_that_will_not_do_is_refused_by_name(path, data, words):
    path.write_bytes(data)
    with pytest.raises(UserError, match=f"backup.json .*{words}"):
        read(path)


@pytest.mark.parametrize(
    "backup",
    [
        Backup("", None, None, None, {"../main.py": b""}),
        Backup("", None, None, TOTALS | {"total": [-1, 0, 0]}, {}),
    ],
)
def test_right_checksum_does_not_excuse_what_no_meter_stores(tmp_path, backup):
    write(backup, tmp_path / "made.json")
    with pytest.raises(UserError, match="damaged"):
        read(tmp_path / "made.json")
