"""Every key that a config may hold, as the manual writes it."""

from mainsmeter._config import outputs, rules


def config_keys():
    tables = {
        "": rules._KEYS,
        "voltages[].": [*rules._VOLTAGE, "pin", "input"],
        "currents[].": [*rules._CURRENT, "pin", "input"],
        "sums[].": rules._SUM,
        "adc.": [*rules._SPI, *rules._ADS, "cs"],
    } | {f"{section}.": keys for section, keys in outputs.KEYS.items()}
    return {prefix + key for prefix, table in tables.items() for key in table}
