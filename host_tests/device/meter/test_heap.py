"""The meter's memory over a long run."""

from support.micropython import on_micropython


def test_heap_is_flat_over_the_hours(tmp_path):
    script = """
        import endurance
        answer = []
        endurance.print = answer.append
        endurance.heap_by_hour(12, 120)
    """
    heaps = on_micropython(script, cwd=tmp_path)
    assert max(heaps[9:]) <= max(heaps[6:9]) + 256  # by then the list of events is full
