"""Plays recorded codes through the meter. The same file serves every runtime."""

import json
from array import array

from mainsmeter._service import check_config, fed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


class Player:
    """`job` comes from `replay.job.make_job`. Put up to `block` frames in `codes`, then `play`."""

    def __init__(self, job: "dict[str, Any]") -> None:
        settings = check_config(job["config"], None, False)
        inputs = settings["voltages"] + settings["currents"]
        for entry, cal in zip(inputs, job["cals"]):
            entry["cal"] = cal or entry["cal"]  # a file's own scale may be far outside a sensor's
        self.service, self.sampler = fed(settings, job["period_ps"], job["bits"], job["skew_us"])
        self.meter = self.service.meter
        self.codes = array("H", bytes(2 * len(inputs) * job["block"]))
        self._waiting = self.service.follow()
        self._began_us: int | None = None

    def play(self, frames: int) -> "Iterator[dict[str, Any]]":
        self.sampler.feed(self.codes, frames)
        if fault := self.service.view.status()["problems"].get("fault"):
            raise RuntimeError(fault)
        for reading in self._waiting():
            if self._began_us is None:
                self._began_us = reading.start_us
            yield reading.as_dict()

    def finish(self) -> "dict[str, Any]":
        meter = self.meter
        meter.stop()
        end_us = self.service.counted_us
        totals = {
            "cycles": meter.status()["cycles"],
            "seconds": 0 if self._began_us is None else (end_us - self._began_us) / 1e6,
        }
        totals.update(meter.energy())
        totals["events"] = meter.events()
        return totals

    def print_block(self, frames: int) -> None:
        for reading in self.play(frames):
            print(json.dumps(reading))

    def print_file(self, path: str) -> None:
        """Play raw little-endian codes."""
        with open(path, "rb") as file:
            while size := file.readinto(self.codes):
                self.print_block(size // 2 // len(self.sampler.pins))
        print(json.dumps(self.finish()))
