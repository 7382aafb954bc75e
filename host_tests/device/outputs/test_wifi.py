"""Joining Wi-Fi."""


def test_wifi_says_why_it_cannot_join_and_rejoins(broker, meter, mqtt):
    def problem_after_trying():
        for seconds in (61, 0, 0):
            meter.skip(seconds)
        return meter.skip(31)["mqtt"]["problem"]

    meter.start(mqtt=mqtt, wifi={"ssid": "home", "password": "guess"})
    assert problem_after_trying() == "Wi-Fi home refused the password; check wifi.password"
    meter.start(mqtt=mqtt, wifi={"ssid": "home", "password": "wifi-secret"})
    meter.connect()
    meter.do("rig.radio.in_range = False")
    broker.kill()
    meter.problem("lost")
    meter.skip()
    assert problem_after_trying().startswith("Wi-Fi home is not in range")
    broker.start()
    meter.do("rig.radio.in_range = True")
    meter.skip()
    meter.skip(61)
    meter.connect()
