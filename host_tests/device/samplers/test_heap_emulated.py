"""What a sampler asks of the heap, on the emulated Pico."""

import pytest

from mainsmeter._config import check
from mainsmeter_tools.emulators.converters import wire
from mainsmeter_tools.simulation.circuits import config_for, signals_for
from support.converters import CIRCUITS
from support.emulated import MAINS, ask, boot

pytestmark = pytest.mark.xdist_group("samplers")

# With a threshold of 0, any allocation collects the litter: even a frame, which is freed again.
LITTER_COLLECTED = """
import gc, time
from mainsmeter._config import check
from mainsmeter._samplers import choose

def work():
    global frames
    frames += sampler.read(planes, 300, 0)
    return sampler.more

def collected(action):
    gc.collect()
    for _ in range(9): bytearray(100)
    before = gc.mem_alloc()
    gc.threshold(0)
    action()
    gc.threshold(-1)
    return before != gc.mem_alloc()

def polls():
    time.sleep_ms(60)
    sampler.chore()

def large_frame():
    a = b = c = d = e = f = g = h = i = j = k = l = 0

sampler, frames, answer = choose(check(%r)), 0, None
planes = sampler.planes(300 * 16)
sampler.start(work)
polls()
frames = 0
answer = [collected(polls), frames > 50]
sampler.stop()
answer.append(collected(large_frame))
"""


@pytest.mark.parametrize(
    ("config", "release"),
    [
        (MAINS, "1.27"),
        (MAINS | {"sampler": "timer"}, "1.27"),
        (MAINS | {"sampler": "timer", "rate_hz": 1000}, "1.25"),
        (config_for("mcp3208", CIRCUITS[:2]), "1.27"),
        (config_for("ads131m04", CIRCUITS[:2]), "1.27"),
    ],
    ids=["DMA", "hard timer", "soft timer", "MCP", "ADS"],
)
def test_healthy_poll_allocates_nothing_and_the_set_up_is_unloaded(image, config, release):
    pico, settings = boot(image(release)), check(config, "pico")
    if settings["adc"]:
        wire(pico.mcu, settings["adc"], signals_for(settings, CIRCUITS[:2]))
    pico.exec(LITTER_COLLECTED % config)
    assert ask(pico, "answer") == [False, True, True]
    loaded = ask(pico, "list(__import__('sys').modules)")
    assert [name for name in loaded if name.endswith(("bus", "decimate"))] == []
