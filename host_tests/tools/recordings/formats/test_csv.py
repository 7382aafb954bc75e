"""CSV files as spreadsheets and oscilloscopes save them."""

import pytest

from mainsmeter_tools.recordings import open_recording
from support.data import shared
from support.recording_files import CLEAN, OWN, TVI, assert_is_mains, body, mains, signals, with_row

CHANNELS = {"voltage": ["CH1"], "current": ["CH2"]}
SEMICOLONS = CLEAN.replace(",", ";")
PAGE = f"Index   time            v(vin)          i(vs)\n{'-' * 80}\n"
ROW_50 = body("{n}\t{t:.6e}\t{v:.2f}\t{i:.3f}\t").splitlines()[47]
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Küche\n" + CLEAN).encode("cp1252"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": OWN + body('"{v:.2f}","{i:.3f}"').replace(".", ","),
    "spaces": OWN.replace(",", " (V)  ") + body("{v:9.2f} {i:9.3f}"),
    "capitals": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n", "\n \n,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "title": "Kettle, 2 May\n\nRows,400\n" + CLEAN,
    "comments": with_row(with_row(CLEAN, 3, ["# on", "0.00,-12.247"]), 1, ["# a", OWN[:14]]),
    "typographic minus": CLEAN.replace("-", "−"),
    "units in the header": "# rate_hz=4000\nU [kV],Current (mA)\n" + body("{kv:.5f},{ma:.0f}"),
    "units as suffixes": "# rate_hz=4000\nV1_kV,I1_A\n" + body("{kv:.5f},{i:.3f}"),
    "row of units": "# rate_hz=4000\nI,V\nmA,V\n" + body("{ma:.0f},{v:.2f}"),
    "other columns": "# rate_hz=4000\ni,note,voltage,current\n" + body("{n},ok,{v:.2f},{i:.3f}"),
    "numpy's header": "# time voltage current\n" + body("{t:.18e} {v:.2f} {i:.3f}"),
    "spice's names": "time\tV(vin)\tI(R1)\n" + body("{t:.6e}\t{v:.2f}\t{i:.3f}"),
    "spice's times twice": " time  v(a,b)  time  v1#branch\n"
    + body(" {t:.6e} {v:.2f} {t:.6e} {i:.3f}"),
    "spice's pages": with_row(
        PAGE + body("{n}\t{t:.6e}\t{v:.2f}\t{i:.3f}\t"), 50, ["\f", PAGE, ROW_50]
    ),
    "names in the last comment": "# Logger\n# Sample rate: 4000 Hz\n# Count\tVoltage\tCurrent\n"
    + body("{n}\t{v:.2f}\t{i:.3f}"),
    "spaced names over tabs": "# rate_hz=4000\n# Count Voltage Current\n"
    + body("{n}\t{v:.2f}\t{i:.3f}"),
    "names above an empty comment": "# rate_hz=4000\n# Count\tVoltage\tCurrent\n#\n"
    + body("{n}\t{v:.2f}\t{i:.3f}"),
    "matlab's comment": "% Time (s) Voltage (V) Current (A)\n" + body("{t:.6e} {v:.2f} {i:.3f}"),
    "a comma in a name": "Time,V(L,N),I(R1)\n" + body(TVI),
    "a simulator's power": "time;V(a)-V(b);I(R1);V(a)*I(R1)\n" + body("{t:.6e};{v:.2f};{i:.3f};1"),
    "a unit in every cell": "t,CH1,CH2\n" + body("{ms:.2f} ms,{v:.2f} V,{ma:.0f}mA"),
    "units among spaces": body("{t:.5f} s  {v:.2f} V  {i:.3f} A").replace(".", ","),
    "prefixes that vary": with_row(OWN + body("{v:.2f} V,{i:.3f} A"), 3, ["0 kV,-12247 mA"]),
    "time of day": "Timestamp,V,I\n" + body("2024-05-02 18:15:{t:09.6f},{v:.2f},{i:.3f}"),
}


@pytest.mark.parametrize("form", SAVED)
def test_way_of_saving_does_not_change_the_figures(read, form):
    assert_is_mains(read(SAVED[form]))


SIDE_TITLE = ["Record Length,400,Points", "Sample Interval,2.5e-4,s", "Source,CH1,"] + [",,"] * 397
SCOPES = {
    "rigol increment": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-5.0e-02,2.500000e-04\n"
        + body("{n},{v:.2f},{i:.3f},"),
        "CH1 CH2",
    ),
    "rigol tinc": ("CH1(V),CH2(V),t0 = -0.05s, tInc = 2.5e-04,\n" + body(), "CH1 CH2"),
    "siglent": (
        "Record Length,Analog:400\nSample Interval,CH1:0.00025\nVertical Scale,1.0,2.0\n"
        "Source,CH1,CH2\nSecond,Value,Value\n" + body(TVI),
        "ch1 ch2",
    ),
    "tektronix": (
        "Model,MSO54\nSample Interval,1e-6\nVertical Units,V,mA\n\nTIME,CH1,CH2\n"
        + body("{t:.4e},{v:.2f},{ma:.0f}"),
        "CH1 3",
    ),
    "tektronix side title": (
        "".join(f"{a},{b},\n" for a, b in zip(SIDE_TITLE, body(TVI).split(), strict=True)),
        "5 6",
    ),
    "keysight": (
        "x-axis,1,2\nsecond,Volt,Volt\n-2.5E-04,,\n" + body(TVI) + "+1.0E-01,,\n",
        "1 2",
    ),
    "picoscope": (
        "Time;Channel A;Channel B\n(ms);(V);(mV)\n\n"
        + body("{ms:.5f};{v:.2f};{ma:.1f}").replace(".", ","),
        "2 3",
    ),
    "rohde": ("in s,C1 in V,C2 in A\n" + body(TVI), ""),
    "owon": (
        "Channel :,CH1,CH2\nTime interval :,250.00uS,250.00uS\n\n"
        "index,CH1_Voltage(V),CH2_Voltage(mV)\n" + body("{n},{v:.2f},{ma:.1f}"),
        "2 3",
    ),
    "yokogawa": (
        '"BlockSize",400,400\n"VUnit","V","A"\n"HResolution",2.5e-04,2.5e-04\n"HOffset",0,0\n'
        + body(",{v:.2f},{i:.3f}"),
        "",
    ),
    "rate in the title": ("#Sample rate: 4 kSa/s\nCH1,CH2\n" + body(), "CH1 CH2"),
    "no header": (body(TVI), "2 3"),
}


@pytest.mark.parametrize("make", SCOPES)
def test_oscilloscope_export_gives_its_rate_and_units(read, make):
    text, flags = SCOPES[make]
    assert_is_mains(read(text, voltage=flags.split()[:1], current=flags.split()[1:]))


@pytest.mark.parametrize("name", ["scope-title-block.csv", "scope-two-header-rows.csv"])
def test_probe_factors_give_the_microwave_its_power(name):
    path = shared(f"files/{name}")
    recording = open_recording(path, **CHANNELS, voltage_scale=200, current_scale=-10)
    v, i = signals(recording)
    assert (recording.rate_hz, recording.frames, list(recording.notes)) == (30_000, 6000, [])
    assert [v.std(), (v * i).mean()] == pytest.approx([118.5, -1627], rel=0.01)
    assert "--current-scale" in open_recording(path, **CHANNELS).notes[0]


def test_gw_instek_steps_are_25_to_a_division(read):
    def title(*entries):
        return "".join(f"{key},{v},{key},{i},\n" for key, v, i in entries)

    _, v, i = mains()
    text = title(
        ("Memory Length", 400, 400), ("Source", "CH1", "CH2"), ("Vertical Units", "V", "A"),
        ("Vertical Scale", "1.0E+00", "50mA"), ("Sampling Period", "2.5E-04", "2.5E-04"),
        ("Waveform Data", "", ""),
    )  # fmt: skip
    text += "".join(f"{a * 25:.0f}, ,{b * 500:.0f}, ,\n" for a, b in zip(v, i, strict=True))
    assert_is_mains(read(text))
    assert_is_mains(read(text, voltage=["CH1"], current=["CH2"]))


def test_rate_flag_still_passes_over_padding(read):
    assert_is_mains(read(SCOPES["keysight"][0], voltage=["1"], current=["2"], rate_hz=4000))
