"""Houses with several phases or many circuits, for the tests of the views."""

from mainsmeter_tools.fake import sine

MCP = {"chip": "mcp3208", "sck": 2, "mosi": 3, "miso": 4, "cs": [5, 6]}
ADS = {"chip": "ads131m08", "sck": 2, "mosi": 3, "miso": 4, "cs": 5, "drdy": 6}
ROOMS = (
    "grid", "solar", "car", "oven", "hob", "heat pump", "boiler", "washer", "dryer", "dishwasher",
    "fridge", "lights", "office", "garage", "sockets upstairs",
)  # fmt: skip


def house(adc, inputs, **more):
    """Signals and their config: 230 V on the first of `inputs`, then 1 A, 2 A... phase by phase."""
    bias_v = 0 if adc is ADS else 1.65
    voltage, *others = inputs
    signals, currents = {voltage: sine(230 / 330, bias_v=bias_v)}, []
    for k, number in enumerate(others):
        lag_deg = 120 * (k % 3)
        signals[number] = sine((k + 1) / 30, lag_deg=lag_deg, bias_v=bias_v)
        currents.append({"name": ROOMS[k], "input": number, "cal": 30, "voltage_lag_deg": lag_deg})
    voltages = [{"input": voltage, "cal": 330}]
    return signals, {"adc": adc, "voltages": voltages, "currents": currents} | more
