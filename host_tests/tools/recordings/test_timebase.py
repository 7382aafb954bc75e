"""The sample rate that a time column gives."""

import pytest

from support.recording_files import TVI, body, refused, with_row

# Time


@pytest.mark.parametrize(
    ("form", "rate_hz", "start_s"),
    [
        (".2e", 30_000, -0.1),
        (".3f", 30_000, 0),
        (".4f", 7812.5, 0),
        (".3e", 48_000, 0.9),
        (".6f", 44_100, 1.7e9),
    ],
)
def test_times_with_few_digits_give_the_rate(read, form, rate_hz, start_s):
    rows = body(f"{{t:{form}}},{{v:.0f}},{{i:.0f}}", 6000, rate_hz, start_s)
    assert read("t,v,i\n" + rows).rate_hz == pytest.approx(rate_hz, rel=1e-4)


@pytest.mark.parametrize("form", ["{t:.3f}", "{t:.6e}"])
@pytest.mark.parametrize(("copies", "row"), [(0, 200), (2, 201)])
def test_one_lost_or_repeated_row_is_found(read, form, copies, row):
    text = "t,v,i\n" + body(form + ",{v:.2f},{i:.3f}", rate_hz=1000)
    text = with_row(text, 200, [text.split()[199]] * copies)
    with refused(f"row {row}: the time goes from .* --rate"):
        read(text)
    assert read(text, rate_hz=1000).frames == 399 + copies


@pytest.mark.parametrize(
    ("second_half", "message"),
    [
        (body(TVI), "row 402: the time goes from 0.09975 to 0,"),
        (body(TVI, start_s=60), "row 402: the time goes from 0.09975 to 60,"),
        (body(TVI, rate_hz=4400, start_s=0.1), "row 402: the sample rate changes"),
    ],
    ids=["backwards", "long hole", "new rate"],
)
def test_joined_captures_are_refused(read, second_half, message):
    with refused(message):
        read("t,v,i\n" + body(TVI) + second_half)
