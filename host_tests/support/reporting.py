"""What a run prints: how far a long one has got, and one line for each cause of a skip."""

import time
from collections import Counter

import pytest

_EVERY_S = 20


class Skips:
    def pytest_terminal_summary(self, terminalreporter):
        skipped = terminalreporter.stats.get("skipped", ())
        causes = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
        for cause, count in causes.most_common():
            terminalreporter.line(f"{count:4} skipped: {cause}", yellow=True)


class Progress:
    """In place of the dots, which say little when one of them can take minutes."""

    def __init__(self):
        self._done = self._failed = 0
        self._began = self._told = time.monotonic()

    def pytest_sessionstart(self, session):
        self._session = session

    @pytest.hookimpl(wrapper=True)
    def pytest_report_teststatus(self, report):
        status = yield
        return status if report.failed else (status[0], "", "")

    def pytest_runtest_logreport(self, report):
        self._failed += report.failed
        self._done += report.when == "teardown"
        now = time.monotonic()
        if report.failed or (report.when == "teardown" and now - self._told > _EVERY_S):
            self._told = now
            minutes, seconds = divmod(round(now - self._began), 60)
            latest = f"FAILED {report.nodeid}" if report.failed else report.fspath
            self._session.config.get_terminal_writer().line(
                f"{minutes:3}:{seconds:02}  {self._done:,} of {self._session.testscollected:,} "
                f"done, {self._failed} failed  {latest}"
            )
