"""Every key that a config may hold, as the manual writes it."""

from mainsmeter._config import converters, inputs, outputs, rules


def config_keys():
    tables = {
        "": rules._KEYS,
        "voltages[].": [*inputs.VOLTAGE, "pin", "input"],
        "currents[].": [*inputs.CURRENT, "pin", "input"],
        "sums[].": inputs._SUM,
        "adc.": [*converters._SPI, *converters._ADS, "cs"],
    } | {f"{section}.": keys for section, keys in outputs._KEYS.items()}
    return {prefix + key for prefix, table in tables.items() for key in table}
