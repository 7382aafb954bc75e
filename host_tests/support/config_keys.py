"""Every key that a config may hold, as the manual writes it."""

from mainsmeter._config import converters, inputs, outputs, rules, sampling, web


def config_keys():
    tables = {
        "": [*rules._KEYS, *sampling.KEYS],
        "voltages[].": [*inputs._VOLTAGE, "pin", "input"],
        "currents[].": [*inputs._CURRENT, "pin", "input"],
        "sums[].": inputs._SUM,
        "adc.": [*converters._SPI, *converters._ADS, "cs"],
        "serial.": outputs._SERIAL,
        "mqtt.": outputs._MQTT,
        "wifi.": outputs._WIFI,
        "web.": web._WEB,
    }
    return {prefix + key for prefix, table in tables.items() for key in table}
