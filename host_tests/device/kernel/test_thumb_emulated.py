"""The innermost sums in assembly are those of the viper source, bit for bit."""

import pytest

from support.emulated import ask

pytestmark = pytest.mark.xdist_group("runtimes")

SCRIPT = """
import random, sys
from array import array
from mainsmeter._kernel import thumb
sys.modules[thumb.__name__] = random  # which lacks the function, so the viper one stays
del sys.modules["mainsmeter._kernel.sums"]
sums = __import__("mainsmeter._kernel.sums", None, None, ["add_frames"])
assert sums.add_frames is not thumb.add_frames

random.seed(1)
noise = array("H", [random.getrandbits(14) for _ in range(400)])
rails = array("H", [16383 * random.getrandbits(1) for _ in range(400)])
answer = []
for trial in range(60):
    run = (7, 27)[trial & 1]
    biases = [random.getrandbits(14) if run == 7 else 7680 + random.getrandbits(10) for _ in "iv"]
    first, now = 200 + random.getrandbits(6), (40 + random.getrandbits(6)) * (trial % 5 > 0)
    fields = [first, first + 1 + random.getrandbits(7), now, abs(now - 20)] + biases + [run]
    results = []
    for add_frames in (sums.add_frames, thumb.add_frames):
        job = array("i", fields + [trial] * 11)
        add_frames(0, 0, rails if trial & 2 else noise, job)
        results.append(list(job))
    answer.append(results)
"""


@pytest.mark.parametrize("release", ["1.25", "1.27"])
def test_assembly_gives_what_viper_gives(shared_pico, image, release):
    pico = shared_pico(release)
    pico.soft_reset()
    pico.exec(SCRIPT)
    trials = ask(pico, "answer")
    assert len({viper[8] for viper, _ in trials}) == 60  # the squares' upper bits
    assert all(viper == thumb for viper, thumb in trials)
