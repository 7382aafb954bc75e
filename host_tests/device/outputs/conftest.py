import pytest


@pytest.fixture
def mqtt(broker):
    return broker.login | {"node": "shed"}
