"""Costs and the summary of `mainsmeter history`, against the worked examples."""

import csv
import re
import time
from datetime import timedelta
from types import SimpleNamespace

import pytest

import mainsmeter
from mainsmeter_tools.board.remote import Remote
from support.commands import command
from support.web import serving
from support.wired import wired_board
from support.worked import EXAMPLES, config_of, figures, live_through, near

# Rules, so that no zone files are needed.
ZONES = {
    "Europe/London": "GMT0BST,M3.5.0/1,M10.5.0", "Europe/Berlin": "CET-1CEST,M3.5.0,M10.5.0/3",
    "Asia/Kolkata": "IST-5:30", "America/New_York": "EST5EDT,M3.2.0,M11.1.0",
}  # fmt: skip


def span_of(example, monkeypatch):
    monkeypatch.setenv("TZ", ZONES[example.zone])
    time.tzset()
    first = example.midnight.date()
    return "--start", first, "--end", first + timedelta(31 if example.step == "month" else 1)


@pytest.fixture
def history(tmp_path, monkeypatch, capsys):
    """history(example) is a function that runs the command on its day, over HTTP."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def history(example, **more):
        config = config_of(example, **more)
        live_through(example, config)
        flags = "--port", serve(config, seconds=0).url, *span_of(example, monkeypatch)
        return lambda *others: command(capsys, "history", *flags, *others)

    with serving() as serve:
        yield history


def rows(run, step):
    assert run("--step", step, "--csv", f"{step}.csv").code == 0
    with open(f"{step}.csv", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def after(label, text):
    return re.search(rf"^ *{label}(.*)", text, re.M)[1]


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_worked_example(example, history):
    run = history(example)
    (row,) = rows(run, example.step)
    assert float(row["cost"]) == pytest.approx(example.cost, abs=0.001)
    assert (row["cost_estimated"], row["cost_partial"]) == (
        str(int(example.estimated)), str(int(example.partial)),
    )  # fmt: skip

    result = run("--step", example.step)
    marks = "~" * example.estimated + "*" * example.partial
    assert after("In all", result.out).split()[0] == f"{marks}{example.cost:.2f}"
    assert "Today's tariff is applied to all history" in result.err
    assert (example.doubt or "") in result.out
    assert ("not known" in result.out or "exceed" in result.out) == bool(example.doubt)
    if example.ranking:
        ranked = re.findall(r"^ *(\w[\w ]*?)  +([\d.]+ +\d+ % +€[\d.]+)", result.out, re.M)
        assert [name for name, _ in ranked] == list(example.ranking)
        assert [figures(text) for _, text in ranked] == [*map(near, example.ranking.values())]
    if example.solar:
        assert figures(after("Solar:", result.out)) == near(example.solar)
    if example.standby:
        assert figures(after("Always on:", result.out)) == near(example.standby)
    if example.peak:
        length, watts, clock = example.peak
        assert f"Highest {length}: {watts:,} W, from 2025-01-15 {clock}" in result.out


@pytest.mark.parametrize(
    "name", ["day_of_23_hours", "zone_on_the_half_hour", "meter_began_at_noon"]
)
def test_day_costs_the_same_by_any_step(name, history):
    run = history(EXAMPLES[name])
    for step in ("5min", "hour"):
        costs = [float(row["cost"]) for row in rows(run, step)]
        assert sum(costs) == pytest.approx(EXAMPLES[name].cost, abs=0.00005 * len(costs))
    assert ("*" in after("In all", run().out)) == EXAMPLES[name].partial


def test_cable_gives_what_http_does(history, monkeypatch, capsys):
    example = EXAMPLES["solar_in_the_total_counts_against_the_loads"]
    by_http = history(example)().out
    assert re.search(r"roof.*\n.*generated Wh", by_http)
    with wired_board(monkeypatch):
        config = config_of(example, assumed_volts=230) | {"voltages": []}
        for pin, current in enumerate(config["currents"], 26):
            current["pin"] = pin
        live_through(example, config)
        mainsmeter.start(config)
        assert command(capsys, "history", *span_of(example, monkeypatch)).out == by_http


def test_hours_that_were_not_measured_have_no_cost(history):
    ended = SimpleNamespace(**vars(EXAMPLES["steady"]) | {"hours": [0, 22]})
    assert [(row["cost"], row["cost_partial"]) for row in rows(history(ended), "hour")][21:] == [
        ("0.2008", "0"), ("", "1"), ("", "1"),
    ]  # fmt: skip


def test_currency_stays_text(history):
    example = EXAMPLES["solar_house"]
    result = history(example, tariff=example.tariff | {"currency": "[b]\x1bc"})()
    assert "1.44 [b]\\x1bc" in result.out and "\x1b" not in result.out


def test_meter_is_not_asked_for_pieces_that_it_cannot_have(history, monkeypatch):
    run, asked, get = history(EXAMPLES["days_are_too_coarse"]), [], Remote.get
    monkeypatch.setattr(Remote, "get", lambda self, path: asked.append(path) or get(self, path))
    rows(run, "day")
    assert sum("history" in path for path in asked) == 1


def test_csv_comes_with_a_warning_if_the_total_is_not_the_grid(history):
    run = history(EXAMPLES["total_adds_solar_to_the_grid"])
    assert "costs may be wrong" in run("--csv", "a.csv").err
