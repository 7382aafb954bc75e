"""Every key that a config may hold, as the manual writes it."""

from mainsmeter._config import converters, inputs, outputs, rules, surplus


def config_keys():
    tables = {
        "": rules._KEYS,
        "voltages[].": [*inputs.VOLTAGE, "pin", "input"],
        "currents[].": [*inputs.CURRENT, "pin", "input"],
        "sums[].": inputs._SUM,
        "adc.": [*converters._SPI, *converters._ADS, "cs"],
        "divert.": surplus._DIVERT,
        "divert.loads[].": surplus._LOAD,
        "modbus.": surplus._MODBUS,
        "tariff.": inputs._TARIFF,
        "tariff.periods[].": inputs._PERIOD,
    } | {f"{section}.": keys for section, keys in outputs._KEYS.items()}
    return {prefix + key for prefix, table in tables.items() for key in table}
