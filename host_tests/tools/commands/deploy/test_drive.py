"""`deploy --drive`, for a CircuitPython board."""

import json

import pytest

from support import old_release
from support.commands import command, refused
from support.emulated import MAINS


def test_drive_keeps_the_users_program_config_and_totals(capsys, tmp_path):
    kept = {"mainsmeter.json": json.dumps(MAINS), "mainsmeter-energy.txt": "totals"}
    for name, text in (kept | {"code.py": "print('hello')"}).items():
        (tmp_path / name).write_text(text)
    for _ in range(2):
        assert command(capsys, "deploy", "--drive", tmp_path).code == 0
    for name, text in (kept | {"code.py.bak": "print('hello')"}).items():
        assert (tmp_path / name).read_text() == text
    assert "meter.watch()" in (tmp_path / "code.py").read_text()
    assert "@micropython.viper" not in (tmp_path / "lib/mainsmeter/_kernel/sums.py").read_text()


def boot_out(drive, release, machine):
    banner = f"Adafruit CircuitPython {release} on 2025-01-01; {machine}\r\nBoard ID:a\r\n"
    (drive / "boot_out.txt").write_text(banner)


@pytest.mark.parametrize(
    ("release", "machine", "words"),
    [
        ("9.1.4", "Raspberry Pi Pico with rp2040", "9.1 is too old; install 9.2"),
        ("10.1.4", "Raspberry Pi Pico 2 with rp2350a", "needs an RP2040"),
        ("10.0.0-beta.2", "Adafruit QT Py ESP32-S3 with ESP32S3", "install MicroPython"),
    ],
)
def test_board_that_would_crash_is_refused_untouched(capsys, tmp_path, release, machine, words):
    boot_out(tmp_path, release, machine)
    assert words in refused(capsys, "deploy", "--drive", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["boot_out.txt"]


def test_upgrade_leaves_none_of_the_old_files(capsys, tmp_path):
    boot_out(tmp_path, "9.2.0", "Waveshare RP2040-Zero with rp2040")
    for name, content in (old_release.leftovers(".py") | old_release.leftovers(".mpy")).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    result = command(capsys, "deploy", "--drive", tmp_path)
    assert result.code == 0 and result.err.startswith("Deployed")
    assert not [path for path in tmp_path.rglob("*py") if path.read_bytes() == b"stale!"]


def test_config_that_the_board_will_refuse_is_warned_of(capsys, tmp_path):
    boot_out(tmp_path, "10.1.4", "Raspberry Pi Pico W with rp2040")
    (tmp_path / "mainsmeter.json").write_text('{"currents": [{"pin": 29}]}')
    assert "GPIO29" in command(capsys, "deploy", "--drive", tmp_path).err
