"""Work in steps that must leave time for the measuring."""

from mainsmeter._outputs import mqtt, network


def test_work_that_never_waits_is_made_to_rest(monkeypatch):
    now_ms = 0

    def work():
        nonlocal now_ms
        for _ in range(6):
            now_ms += 8
            yield True

    monkeypatch.setattr(network, "ticks_ms", lambda: now_ms)
    assert list(mqtt._in_shifts(work(), None)) == [True, True, False] * 2
