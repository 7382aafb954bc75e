"""A current's kind counts for more than its name."""

from mainsmeter._service import check_config
from mainsmeter_tools.configs.doubts import about_total
from support.web import wiring


def doubt(kinds, **more):
    config = wiring(kinds, **more)
    for current in config["currents"]:
        current["kind"] = kinds[current["name"]]
    return about_total(check_config(config, wired=False))


def test_kinds_say_which_clamp_sees_which():
    assert '"total": ["b"]' in doubt({"house": "load", "b": "grid"})
    assert "may count a twice" in doubt({"a": "battery", "b": "grid"}, total=["a", "b"])
    assert doubt({"house": "load", "shed": "load"}, total=["house", "shed"]) == ""
