"""What the whole meter costs a board."""

import gc
import os
import time

_FOLDER = "/mainsmeter-bench"


def _spin(ms: int) -> float:
    """Rounds of a busy loop in each millisecond."""
    rounds, began = 0, time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began) < ms:
        rounds += 1
    return rounds / ms


class Load:
    def __init__(self, config: "dict[str, object]") -> None:
        self._alone = _spin(50)
        gc.collect()
        self._heap = gc.mem_alloc()
        import mainsmeter

        # In a folder of its own, so that the board's totals are left alone.
        if _FOLDER[1:] not in os.listdir("/"):
            os.mkdir(_FOLDER)
        os.chdir(_FOLDER)
        try:
            self.meter = mainsmeter.start(config)
        finally:
            os.chdir("/")

    def close(self) -> None:
        self.meter.stop()
        for name in os.listdir(_FOLDER):
            os.remove(_FOLDER + "/" + name)
        os.rmdir(_FOLDER)

    def measure(self, ms: int) -> "dict[str, object]":
        meter = self.meter
        gc.collect()
        time.sleep_ms(200)  # for a soft timer to get over that
        gc.disable()
        allocated = gc.mem_alloc()
        time.sleep_ms(1000)  # a whole batch
        allocated = gc.mem_alloc() - allocated
        gc.enable()
        time.sleep_ms(60)
        before = meter.status()
        seconds = max(1, round(ms / 1000))
        rounds, averages = 0.0, {}
        for _ in range(seconds):
            rounds += _spin(ms // seconds) / seconds
            reading = meter.average()
            averages[reading.cycle] = [channel.watts for channel in reading.channels]
        watts = [sum(each) / len(averages) for each in zip(*averages.values())]
        status = meter.status()
        del averages, reading
        gc.collect()
        return {
            "cpu_share": 1 - rounds / self._alone,
            "heap_bytes": gc.mem_alloc() - self._heap,
            "free_bytes": gc.mem_free(),
            "allocated_bytes_s": allocated,
            "rate_hz": status["rate_hz"],
            "lost_samples": status["lost_samples"] - before["lost_samples"],
            "watts": watts,
            "problem": status["problems"].get("sampler", ""),
        }

    def floor_a(self) -> float:
        time.sleep_ms(100)
        cycles = self.meter.cycles()
        return float((sum(next(cycles).channels[0].irms ** 2 for _ in range(10)) / 10) ** 0.5)
