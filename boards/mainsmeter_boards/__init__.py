"""One profile a board. docs/extending.md says what the keys mean."""

NAMES = (
    "circuitpython_pico", "circuitpython_pico_w", "esp32", "esp32c3", "esp32s3", "pico", "pico2",
    "pico2_w", "pico_w", "rp2350b", "rp2350b_w", "xiao_esp32c3",
)  # fmt: skip


def describe() -> "tuple[str, str, bool, bool]":
    """The arguments of `identify` for this board. `deploy` sends this function to it as text."""
    import sys

    # A fake board under CPython says what it is in the `machine` module.
    runtime = getattr(sys.modules.get("machine"), "_implementation", sys.implementation)
    wifi = wide = False
    if sys.platform == "rp2":
        from machine import Pin

        wide = hasattr(Pin.cpu, "GPIO47")
        try:
            wifi = hasattr(__import__("network"), "WLAN")
        except ImportError:
            pass
    return runtime.name, getattr(runtime, "_machine", ""), wifi, wide


def identify(runtime: str, machine: str, wifi: bool = False, wide: bool = False) -> "str | None":
    """The profile for firmware that calls itself `machine`, which reads "BOARD with CHIP".

    An RP2's description tells neither of its `wifi`, nor whether it is the `wide` RP2350B.
    """
    board, _, chip = machine.lower().replace(" ", "").replace("-", "").rpartition("with")
    radio = "_w" if wifi or board.endswith("picow") or board.endswith("pico2w") else ""
    if runtime == "circuitpython":
        return "circuitpython_pico" + radio if chip == "rp2040" else None
    if chip == "rp2040":
        return "pico" + radio
    if chip.startswith("rp2350"):
        return ("rp2350b" if wide else "pico2") + radio
    if chip.startswith("esp32c3"):
        return "xiao_esp32c3" if "xiao" in board else "esp32c3"
    if chip.startswith("esp32s3"):
        return "esp32s3"
    # The first ESP32's packages have names such as PICO-D4 and D2WD; later chips, S2 or C6.
    later = chip[6:7].isdigit() and chip[5] in "chps"
    return "esp32" if chip.startswith("esp32") and not later else None
