"""`mainsmeter replay --publish`: the device's own outputs, fed from a recording in real time."""

import dataclasses

from mainsmeter_tools.board.scripts.player import Player
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.simulation.live import Live, for_this_computer

from .job import Job
from .runtimes import Results, on_cpython


def publishing(job: Job) -> Results:
    config = for_this_computer(job.plan["config"], "-replay")
    live: Live | None = None

    def pace(player: Player, frames: int) -> None:
        nonlocal live
        if not live:
            live = Live(player.service)
            live.connect()
        live.keep_pace(frames / job.recording.rate_hz)

    try:
        yield from on_cpython(dataclasses.replace(job, plan=job.plan | {"config": config}), pace)
    finally:
        problem = live and live.stop()
    if problem:
        raise UserError(f"the last figures were not sent. {problem}")
