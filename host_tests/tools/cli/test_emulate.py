"""What `mainsmeter emulate` refuses."""

from support.commands import refused


def test_emulate_explains_a_wrong_image(capsys):
    assert "not a UF2 image" in refused(capsys, "emulate", "--firmware", __file__)
