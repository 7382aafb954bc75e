import pytest

from mainsmeter_tools.packing import build


@pytest.fixture
def small_library(monkeypatch):
    """Without the parts that these tests never configure: the emulator is slow with files."""
    unused = (
        "_outputs/web/*", "_outputs/network/*", "_outputs/mqtt*", "_samplers/converters/*",
        "_store/history/*",
    )  # fmt: skip
    monkeypatch.setattr(build, "_HOST_ONLY", build._HOST_ONLY + unused)
    return build.library("pico")
