"""Running a job. Each runtime yields every reading, and last of all the totals."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mainsmeter_tools.board.scripts.player import Player
from mainsmeter_tools.emulators import firmware, unix_port
from mainsmeter_tools.packing import build

from .job import Job

Results = Iterator[dict[str, Any]]


def on_cpython(job: Job, pace: Callable[[Player, int], None] | None = None) -> Results:
    player = Player(job.plan)
    for cue, blocks in job.parts():
        player.begin(*cue)
        for block in blocks:
            memoryview(player.codes).cast("B")[: block.nbytes] = block.tobytes()
            yield from player.play(len(block))
            if pace:
                pace(player, len(block))
    yield from player.finish()


def on_micropython(job: Job) -> Results:
    with tempfile.TemporaryDirectory() as folder:
        codes, parts = Path(folder, "codes"), []
        with codes.open("wb") as file:
            for cue, blocks in job.parts():
                size = sum(file.write(block.tobytes()) for block in blocks)
                parts.append((tuple(cue), size))
        script = (
            f"from player import Player\nPlayer({job.plan!r}).print_file({str(codes)!r}, {parts!r})"
        )
        with unix_port.launch(script, stdout=subprocess.PIPE) as process:
            assert process.stdout
            yield from map(json.loads, process.stdout)
        if process.returncode:
            raise RuntimeError("MicroPython failed during the replay")


def on_pico(job: Job, image: str = firmware.DEFAULT) -> Results:
    from mainsmeter_tools.emulators.pico import Pico

    files = build.library("pico", replay=True)
    files["player.py"] = (build.ON_BOARD / "player.py").read_bytes()
    pico = Pico(firmware.find(image), files)
    pico.exec(f"import uctypes\nfrom player import Player, show\nplayer = Player({job.plan!r})")
    address = int(pico.exec("print(uctypes.addressof(player.codes))"))

    def results(call: str) -> Results:
        return map(json.loads, pico.exec(f"show(player.{call})").split("\n")[:-1])

    for cue, blocks in job.parts():
        pico.exec(f"player.begin{tuple(cue)}")
        for block in blocks:
            pico.write_memory(address, block.tobytes())
            yield from results(f"play({len(block)})")
    yield from results("finish()")
