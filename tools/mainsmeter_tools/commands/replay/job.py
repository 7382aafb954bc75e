"""Fitting a config to a recording's columns."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mainsmeter_tools.configs import config_file
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.recordings import Codes, Column, Recording, Stretch, code_type

from .leads import Leads

_OUTPUTS = ("serial", "mqtt", "web", "wifi", "modbus", "divert")
_OF_CURRENTS = ("currents", "sums", "total")
_MOST_BLOCK_BYTES = 12_000  # an emulated Pico must hold a block beside the meter


class Cue(NamedTuple):
    """The arguments of `Player.begin`."""

    lead_frames: int
    frames: int
    start_us: int


@dataclass(frozen=True)
class Job:
    recording: Recording
    # Of the recording's blocks, in the order of the config's inputs. Past them is a flat one.
    columns: list[int]
    plan: dict[str, Any]  # for `scripts.player.Player`
    leads: Leads

    def blocks(self) -> Iterator[Codes]:
        """The recording's codes for the config's inputs."""
        for block in self.recording.blocks():
            flat = np.full((len(block), 1), 2**self.recording.bits // 2, block.dtype)
            yield np.hstack([block, flat])[:, self.columns]

    def codes(self, first: int, stop: int) -> NDArray[np.float64]:
        """Those of these frames that the recording has, counting the frames of its gaps too."""
        kept = [np.empty((0, len(self.columns)))]
        for stretch, blocks in self._stretches():
            at = round(stretch.start_s * self.recording.rate_hz)
            for block in blocks:
                if at >= stop:
                    return np.concatenate(kept)
                if at + len(block) > first:
                    kept.append(block[max(0, first - at) : stop - at].astype(np.float64))
                at += len(block)
        return np.concatenate(kept)

    def parts(self) -> Iterator[tuple[Cue, Iterator[Codes]]]:
        """What a player is given: each stretch's cue, and then its blocks, leads and all."""
        for stretch, blocks in self._stretches():
            if found := self.leads.around(blocks, stretch.frames):
                lead_frames, led = found
                yield Cue(lead_frames, stretch.frames, round(stretch.start_s * 1e6)), self._cut(led)

    def _stretches(self) -> Iterator[tuple[Stretch, Iterator[Codes]]]:
        blocks = self.blocks()

        def take(frames: int) -> Iterator[Codes]:
            while frames > 0:
                block = next(blocks, None)
                if block is None:
                    raise UserError("the file changed while it was read; replay it again")
                frames -= len(block)
                yield block

        for stretch in self.recording.stretches:
            own = take(stretch.frames)
            yield stretch, own
            for _ in own:  # what the caller did not want
                pass

    def _cut(self, blocks: Iterator[Codes]) -> Iterator[Codes]:
        size = self.plan["block"]
        for block in blocks:
            for start in range(0, len(block), size):
                yield np.ascontiguousarray(block[start : start + size])


def make_job(
    recording: Recording, config: Any, name: object = "config", publish: bool = False
) -> Job:
    """A config's inputs take the recording's columns in order. One with none takes them all."""
    config = _without_hardware(config, name, publish)
    own_inputs = "currents" in config
    if not recording.currents:
        _stand_in_currents(config, recording)
    elif not own_inputs:
        config["voltages"] = config.get("voltages") or [{} for _ in recording.voltages]
        config["currents"] = [{"name": column.name[:100]} for column in recording.currents]
    voltages, currents = config.setdefault("voltages", []), config["currents"]
    columns = _choose_columns(recording, len(voltages), len(currents), name)

    everything = [*recording.voltages, *recording.currents, Column("", 1.0)]
    spare_pins = (pin for pin in range(100) if pin not in recording.positions)
    for entry, column in zip(voltages + currents, columns, strict=True):
        is_real = column < len(recording.positions)
        entry["pin"] = recording.positions[column] if is_real else next(spare_pins)
    if voltages and (everything[0].cal is not None or not own_inputs):
        for k, current in enumerate(currents):
            current.setdefault("voltage", k % len(voltages))
    settings = config_file.check(config, name, wired=False)

    frame_bytes = len(columns) * np.dtype(code_type(recording.bits)).itemsize
    plan = {
        "config": config,
        "cals": [everything[column].cal for column in columns],
        "period_ps": round(1e12 / recording.rate_hz),
        "bits": recording.bits,
        "skew_us": recording.skew_us if recording.currents else 0,
        "block": min(int(recording.rate_hz) // 10, _MOST_BLOCK_BYTES // frame_bytes),
    }
    lag_deg = max(current["voltage_lag_deg"] for current in settings["currents"])
    return Job(recording, columns, plan, Leads(recording.rate_hz, len(voltages), lag_deg))


def _without_hardware(config: Any, name: object, publish: bool) -> dict[str, Any]:
    """A checked copy, less what a recording has no use for."""
    _check_as_given(config, name)
    unwanted = ("adc", "history", *(() if publish else _OUTPUTS))
    kept = {key: copy.deepcopy(value) for key, value in config.items() if key not in unwanted}
    for entry in (kept.get("voltages") or []) + (kept.get("currents") or []):
        entry.pop("input", None)
    return {key: value for key, value in kept.items() if value is not None}


def _check_as_given(config: Any, name: object) -> None:
    if isinstance(config, dict) and "currents" not in config:
        # Its currents are yet to come from the recording, so what names them is checked later.
        config = {key: value for key, value in config.items() if key not in _OF_CURRENTS}
        if "voltages" in config and "adc" not in config:
            config_file.check(config | {"currents": [{"pin": 0}]}, name, wired=False)
            return
    # Pins mean nothing to a recording, so they are checked only against a board that is named.
    config_file.check(config, name, wired=isinstance(config, dict) and "board" in config)


def _stand_in_currents(config: dict[str, Any], recording: Recording) -> None:
    """A meter reports a voltage only beside a current, so each is given a flat one."""
    for key in _OF_CURRENTS:
        config.pop(key, None)
    config["voltages"] = config.get("voltages") or [{} for _ in recording.voltages]
    used = recording.voltages[: len(config["voltages"])]
    config["currents"] = [{"name": v.name[:100], "voltage": k} for k, v in enumerate(used)]


def _choose_columns(recording: Recording, voltages: int, currents: int, name: object) -> list[int]:
    has_voltages, has_currents = len(recording.voltages), len(recording.currents)
    if voltages > has_voltages or (has_currents and currents != has_currents):
        raise UserError(
            f"{name} has {voltages} voltages and {currents} currents, but the recording "
            f"has {has_voltages} and {has_currents}; make them agree, or "
            "choose columns with --voltage and --current"
        )
    own = range(has_voltages, has_voltages + has_currents)
    return [*range(voltages), *(own or [has_voltages] * currents)]
