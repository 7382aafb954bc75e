"""The ESP32 family, on a fake `machine` that behaves as the port's source does."""

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine

# board: the first of two pins, and the bias
BOARDS = {"esp32": (34, 1.3), "esp32s3": (1, 1.55), "esp32c3": (0, 1.25)}


def fake(board="esp32", lag_deg=0, **options):
    pin, bias_v = BOARDS[board]
    signals = {
        pin: sine(230 / 352, 49.97, 0, bias_v),
        pin + 1: sine(10 / 60.6, 49.97, lag_deg, bias_v),
    }
    return FakeBoard(signals, board=board, **options)


def start(board="esp32", **more):
    pin = BOARDS[board][0]
    inputs = {"voltages": [{"pin": pin, "cal": 352}], "currents": [{"pin": pin + 1, "cal": 60.6}]}
    return mainsmeter.start(inputs | more)
