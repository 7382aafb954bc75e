"""Whatever a program may rely on. Add to these lists; never change or remove an entry."""

import inspect

import pytest
from typer.main import get_command

import mainsmeter
from mainsmeter import emonlib, filters
from mainsmeter_tools import cli, fake
from support.config_keys import config_keys
from support.mains import HOUSE, PINS

FILTER = "src dst state start stop shift"
CALLS = {
    mainsmeter: {"start": "config=None"},
    mainsmeter.Meter: {
        "read": "", "average": "", "cycles": "", "watch": "", "energy": "", "events": "",
        "status": "", "stop": "",
        "calibrate": "volts=None amps=None channel=None zero=False resistive=True seconds=2",
        "set_energy": "name import_wh=None export_wh=None",
        "history": "start end step_s", "on_average": "function", "publish": "name number unit=None",
    },
    filters: {
        "state": "bias shift level=0", "highpass": FILTER, "lowpass": FILTER,
        "once_a_cycle": FILTER, "end_cycle": "state", "share_bias": "src dst start stop other",
        "smooth": "src dst y start stop m", "smooth_wide": "src dst y start stop m",
        "smooth_between": "src dst y start stop m n", "shifts_for": "samples",
    },
    emonlib.EnergyMonitor: {
        "voltage": "pin VCAL PHASECAL", "current": "pin ICAL", "calcVI": "half_cycles timeout_ms",
        "calcIrms": "samples", "serialprint": "",
    },
    fake: {
        "sine": "rms_v hz=50.0 lag_deg=0 bias_v=1.65",
        "FakeBoard": "signals board='pico' noise_steps=0 jitter_us=0 read_us=None folder=None "
        "unix_time=None",
    },
    fake.FakeBoard: {
        "run": "seconds", "stall": "seconds interrupts=True", "set_time": "unix_s", "level": "pin",
        "run_program": "path seconds",
    },
}  # fmt: skip
FLAGS = {
    "backup": "--port",
    "bench": "--only --port --firmware --seconds --row",
    "calibrate": "--port --channel --seconds",
    "check": "--board",
    "demo": "--web --web-port --publish --config",
    "deploy": "--port --config --board --drive --debug --replace-calibration",
    "emulate": "--port --firmware --adc --config",
    "history": "--port --step --start --end --csv --plot",
    "replay": "--json --totals --config --on --firmware --publish --plot --rate --voltage "
    "--current --voltage-scale --current-scale --encoding",
    "restore": "--port --allow-lower --keep-config --keep-history --keep-totals",
    "scope": "--port --plot --seconds",
    "status": "--port",
    "watch": "--port --demo --csv --seconds",
}
KEYS = {
    "": "version board voltages currents total assumed_volts nominal_volts offset_filter "
    "shared_bias sampler rate_hz adc_rate_hz adc_correction report_s watchdog serial mqtt wifi "
    "sums timer adc history web netting_wh net_phases divert modbus tariff",
    "voltages[].": "pin cal input",
    "currents[].": "name pin cal phase_deg voltage reverse noise_a input voltage_lag_deg "
    "voltage_ratio crosstalk was kind",
    "sums[].": "name add subtract was",
    "adc.": "chip sck mosi miso cs drdy clock clock_hz",
    "serial.": "tx rx baud",
    "mqtt.": "host port user password tls ca node discovery_prefix",
    "wifi.": "ssid password ntp hostname country",
    "web.": "port password",
    "divert.": "loads packet_j export_w",
    "divert.loads[].": "name pin watts current",
    "modbus.": "port unit",
    "tariff.": "currency import export daily periods",
    "tariff.periods[].": "from to days import export",
}


def arguments(call):
    found = [p for p in inspect.signature(call).parameters.values() if p.name != "self"]
    return [p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in found]


@pytest.mark.parametrize("owner", CALLS, ids=lambda owner: owner.__name__)
def test_calls_keep_their_arguments_and_gain_only_optional_ones(owner):
    for name, pinned in CALLS[owner].items():
        found, count = arguments(getattr(owner, name)), len(pinned.split())
        assert found[:count] == pinned.split() and all("=" in more for more in found[count:])


def test_the_package_and_the_meter_have_no_other_public_names():
    assert set(mainsmeter.__all__) == {"Meter", "MeterError", "start"}
    public = {name for name in vars(mainsmeter.Meter) if name[0] != "_"}
    assert public == set(CALLS[mainsmeter.Meter])


def test_flags():
    found = {
        name: {flag for p in command.params for flag in p.opts if flag.startswith("--")}
        for name, command in get_command(cli.app).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_config_keys():
    assert config_keys() == {prefix + key for prefix, keys in KEYS.items() for key in keys.split()}


def test_keys_of_what_the_meter_gives():
    with fake.FakeBoard(PINS):
        meter = mainsmeter.start(HOUSE)
        reading, energy, status = meter.read().as_dict(), meter.energy(), meter.status()
    for given, keys in (
        (reading, "cycle start_us duration_s hz flags channels watts sums"),
        (reading["channels"][0], "name vrms irms watts va pf var"),
        (energy, "total channels sums"),
        (energy["total"], "import_wh export_wh net_wh"),
        (energy["channels"][0], "name import_wh export_wh net_wh"),
        (status, "running board sampler rate_hz cycles lost_samples faults problems outliers"),
        (status, "nominal_volts"),
    ):
        assert set(given) >= set(keys.split())


def test_boot_py_finds_the_watchdog():
    with fake.FakeBoard(PINS):
        from mainsmeter._watchdog import after_reset

    assert callable(after_reset)
