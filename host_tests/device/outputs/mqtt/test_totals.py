"""The energy totals that reach a real Mosquitto."""

import json

from pytest import approx

from support.mqtt import TOTALS
from support.outputs import as_emonhub_reads


def test_a_broker_that_is_killed_and_restarted_costs_no_energy(broker, meter, mqtt):
    meter.start(mqtt=mqtt, serial={})
    meter.connect()
    meter.run(0.1)
    meter.report()
    broker.kill()
    meter.problem("lost the broker at 127.0.0.1")
    meter.run(9)
    meter.skip(1)
    assert "refused" in meter.problem("cannot reach").lower()
    assert len(meter.printed) == 10

    broker.start()
    listener = broker.listen()
    meter.save()
    meter.skip(2)
    assert meter.connect()["problem"] == ""
    meter.until(lambda status: status["sent"] == 2)
    assert len(listener.messages("homeassistant/sensor/")) == 13
    assert [state["import_wh"] for state in listener.objects("emon/")] == [6]  # 2300 W for 10 s
    assert meter.ask("rig.meter.energy()")["total"]["net_wh"] == approx(6.41, abs=0.02)
    assert meter.ask("rig.meter.status()")["faults"] == 0


def test_only_saved_totals_are_sent(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt, report_s=4)
    meter.connect()
    meter.run(5)
    meter.until(lambda status: status["sent"] == 1)
    meter.stop()
    assert [state["import_wh"] for state in listener.objects("emon/")] == [0, 3]


def test_counters_that_are_set_go_out_in_the_next_report_and_in_the_copy(
    broker, meter, mqtt, tmp_path
):
    listener = broker.listen()
    broker.freeze()  # so that they are set before it is asked for its copy
    meter.start(mqtt=mqtt, serial={}, sums=[{"name": "rest", "add": ["house"]}], folder=tmp_path)
    meter.do("rig.meter.set_energy(None, 9000)\nrig.meter.set_energy('rest', 500, 70)")
    broker.freeze(False)
    meter.until(lambda status: status["connected"] or meter.pass_time())
    meter.run(0.1)
    meter.report()
    (state,), (line,) = listener.objects("emon/"), as_emonhub_reads(b"".join(meter.printed))
    assert [state[key] for key in ("import_wh", "rest_import_wh", "rest_export_wh")] == [
        9000,
        500,
        70,
    ]
    assert [line[key] for key in ("EIT", "EIS1", "EXS1", "ES1")] == [9000, 500, 70, 430]
    copy = json.loads(listener.payloads(TOTALS)[-1].partition("\n")[0])
    assert (copy["total"], copy["sums"]) == ([9000, 0, 0], {"rest": [500, 70, 0]})
