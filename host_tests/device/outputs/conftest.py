import pytest

from support.datagrams import Datagrams
from support.outputs import Remote


@pytest.fixture(params=[pytest.param("cpython", marks=pytest.mark.slow), "micropython"])
def meter(request):
    """A meter in a process of its own."""
    remote = Remote(request.param)
    yield remote
    remote.kill()


@pytest.fixture
def mqtt(broker):
    return broker.login | {"node": "shed"}


@pytest.fixture
def time_server():
    server = Datagrams()
    yield server
    server.close()
