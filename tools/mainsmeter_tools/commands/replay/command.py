"""Opens a recording, runs it on the chosen runtime, and shows the results."""

from pathlib import Path
from typing import Any

from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.terminal import printable, progress, warn
from mainsmeter_tools.recordings import open_recording

from . import report, runtimes
from .job import Job, make_job
from .publish import publishing
from .summary import Summary


def prepare(files: list[Path], config: Path | None, publish: bool, **reading: Any) -> Job:
    """`reading` has the options of `open_recording`."""
    settings = config_file.read(config) if config else {}
    with progress("Reading") as advance:
        recording = open_recording(*files, **reading, progress=advance)
    for note in recording.notes:
        warn(printable(note))
    return make_job(recording, settings, config or "the recording", publish)


def replay(
    job: Job,
    on: str,
    firmware: str,
    *,
    json: bool,
    totals: bool,
    publish: bool,
    plot: Path | None,
    title: str,
) -> None:
    results = publishing(job) if publish else _run(job, on, firmware)
    summary = Summary(voltage_only=not job.recording.currents)
    takers: list[Any] = []
    if not json:
        takers.append(summary.add)
    elif not totals:
        takers.append(lambda reading: print(report.as_json(reading)))
    if plot:
        from .picture import ReplayPlot

        picture = ReplayPlot(job, plot, title)
        takers.append(picture.add)

    outcome = report.follow(job, results, *takers)
    if plot:
        picture.save()
    if json and totals:
        print(report.as_json(outcome))
    elif not json and not publish:
        summary.show(outcome, means=not totals)


def _run(job: Job, on: str, firmware: str) -> runtimes.Results:
    if on == "pico":
        return runtimes.on_pico(job, firmware)
    return runtimes.on_cpython(job) if on == "cpython" else runtimes.on_micropython(job)
