import functools

import pytest

from mainsmeter_tools.fake import FakeBoard
from support.emulated import ask, boot
from support.mains import PINS
from support.micropython import on_micropython


@pytest.fixture
def board():
    with FakeBoard(PINS) as board:
        yield board


@pytest.fixture(scope="session")
def shared_pico(image):
    """shared_pico("1.27") boots that release once, for every test that uses `run`.

    It has the code of `deploy --debug`, since their scripts call what is otherwise numbered.
    """
    return functools.cache(lambda release: boot(image(release), debug=True))


# `run` asks for an image only for these parameters, too late for the automatic mark.
ON_PICO = [pytest.mark.emulated, pytest.mark.xdist_group("runtimes")]


@pytest.fixture(
    params=[
        "unix port",
        pytest.param("1.25", marks=[*ON_PICO, pytest.mark.slowest]),
        pytest.param("1.27", marks=ON_PICO),
    ]
)
def run(request):
    """run(script) is the script's `answer`, on each MicroPython in turn."""

    def on_pico(script):
        pico = request.getfixturevalue("shared_pico")(request.param)
        pico.soft_reset()
        pico.exec(script)
        return ask(pico, "answer")

    return on_micropython if request.param == "unix port" else on_pico
