import gc
import os

# Before numpy is loaded: its threads only spin when the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from mainsmeter_tools.emulators import firmware
from support import reporting
from support.broker import Broker
from support.outputs import Remote

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow and the slowest tests")


def pytest_configure(config):
    # Importing the tests makes millions of objects that stay. Going through them for garbage
    # would take a quarter of the run, above all since the meter collects whenever it starts.
    gc.disable()
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(reporting.Skips())
        if config.getoption("slow") and config.getoption("verbose") <= 0:
            config.pluginmanager.register(reporting.Progress())


@pytest.fixture(autouse=True, scope="module")
def _collect_only_what_is_new():
    gc.freeze()
    gc.enable()


@pytest.hookimpl(tryfirst=True)  # Before `-m` chooses by the marks.
def pytest_collection_modifyitems(config, items):
    everything, missing = config.getoption("slow"), _missing_images()
    long_run = everything or "1.27" not in missing
    for item in items:
        slow, slowest = map(item.get_closest_marker, ("slow", "slowest"))
        if (slowest and not everything) or (slow and not long_run):
            item.add_marker(pytest.mark.skip("slow; run `make test-all`"))
        if "image" in item.fixturenames:
            item.add_marker(pytest.mark.emulated)
            if len(missing) == len(firmware.RELEASES):  # before its other fixtures build anything
                item.add_marker(pytest.mark.skip(_no_image()))


def _image_path(release):
    variable = "MAINSMETER_UF2_" + release.replace(".", "_").upper()
    return os.environ.get(variable) or firmware.cached(release)


def _missing_images():
    return [each for each in firmware.RELEASES if not os.path.exists(_image_path(each))]


def _no_image():
    return f"no firmware image for {', '.join(_missing_images())}; run `make firmware`"


@pytest.fixture(scope="session")
def image():
    """image("1.27") is that firmware's path; it skips the test if there is none."""

    def find(release):
        if release in _missing_images():
            pytest.skip(_no_image())
        return firmware.find(str(_image_path(release)))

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
