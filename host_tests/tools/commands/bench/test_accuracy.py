import pytest

from mainsmeter_tools.commands.bench.accuracy import ROWS, errors

# Percent: the worst cycle, where there is a limit, and the mean.
LIMITS = [
    (0.1, 0.02), (0.2, 0.02), (0.2, 0.05), (None, 0.1), (None, 0.2), (None, 0.6), (0.1, 0.02),
    (0.1, 0.02), (0.1, 0.02), (0.2, 0.1), (None, 0.1), (None, 0.1), (0.1, 0.02),
]  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(("row", "limits"), list(zip(ROWS, LIMITS, strict=True)))
def test_errors_with_the_default_filter(row, limits):
    for error, limit in zip(errors(ROWS[row], "cycle"), limits, strict=True):
        assert limit is None or error <= limit
