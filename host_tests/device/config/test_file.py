"""Reading mainsmeter.json, however an editor saved it."""

import json

import pytest

from mainsmeter import MeterError
from mainsmeter._config import file
from support.mains import config
from support.micropython import on_micropython

NAME = 'Küche "A"/#1 🔌'
TEXT = json.dumps(config(26, currents=[{"name": NAME}]), indent=2, ensure_ascii=False)
NOTEPAD = TEXT.replace("\n", "\r\n")
SAVED = {
    "UTF-8": NOTEPAD.encode(),
    "UTF-8 with BOM": NOTEPAD.encode("utf-8-sig"),
    "UTF-16 LE": ("\ufeff" + NOTEPAD).encode("utf-16-le"),
    "UTF-16 BE": ("\ufeff" + NOTEPAD).encode("utf-16-be"),
    "escaped": json.dumps(json.loads(TEXT)).encode(),
}


def test_config_saved_by_notepad_reads_the_same_on_both_runtimes():
    expected = [[json.loads(TEXT), ""]] * len(SAVED)
    assert [list(file.parse(data, "f")) for data in SAVED.values()] == expected
    script = "from mainsmeter._config.file import parse\nanswer = [parse(d, 'f') for d in %r]"
    assert on_micropython(script % list(SAVED.values())) == expected


def test_ansi_config_is_read_with_a_remark():
    data = NOTEPAD.replace("🔌", "").encode("cp1252")
    script = f"from mainsmeter._config.file import parse\nanswer = parse({data!r}, 'f')"
    for parsed, remark in (file.parse(data, "f"), on_micropython(script)):
        assert parsed["currents"][0]["name"].startswith("Küche") and "not UTF-8" in remark


def test_code_page_that_breaks_the_json_is_named():
    with pytest.raises(MeterError, match="save it as UTF-8"):
        file.parse('{"name": "表"}'.encode("cp932"), "f")
