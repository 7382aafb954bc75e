import pytest

from support.datagrams import Datagrams


@pytest.fixture
def mqtt(broker):
    return broker.login | {"node": "shed"}


@pytest.fixture
def time_server():
    server = Datagrams()
    yield server
    server.close()
