import os

# Before numpy is loaded: its threads only spin when the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from mainsmeter_tools.emulators import firmware
from support.broker import Broker
from support.outputs import Remote

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow and the slowest tests")


@pytest.hookimpl(tryfirst=True)  # Before `-m` chooses by the marks.
def pytest_collection_modifyitems(config, items):
    long_run = config.getoption("slow") or os.path.exists(_image_path("1.27"))
    for item in items:
        if "image" in item.fixturenames:
            item.add_marker(pytest.mark.emulated)
        if item.get_closest_marker("slowest") and not config.getoption("slow"):
            item.add_marker(pytest.mark.skip("takes minutes: run `make test-slow`"))
        if item.get_closest_marker("slow") and not long_run:
            item.add_marker(pytest.mark.skip("slow: run `make test-slow`, or `make firmware`"))


def _variable(release):
    return "MAINSMETER_UF2_" + release.replace(".", "_").upper()


def _image_path(release):
    return os.environ.get(_variable(release)) or firmware.cached(release)


@pytest.fixture(scope="session")
def image():
    """image("1.27") is that firmware's path; it skips the test if there is none."""

    def find(release):
        path, variable = _image_path(release), _variable(release)
        if not os.path.exists(path):
            pytest.skip(f"no {release} firmware image: run `make firmware`, or set {variable}")
        return firmware.find(str(path))

    return find


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.kill()


@pytest.fixture(params=["cpython", "micropython"])
def meter(request):
    """A meter for the outputs' tests, in a process of its own."""
    remote = Remote(request.param)
    yield remote
    remote.kill()
