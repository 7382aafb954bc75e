"""Where the steps begin and end, in this computer's time zone."""

import re
from datetime import datetime, timedelta
from enum import StrEnum

from mainsmeter_tools.errors import UserError

_MOST_STEPS = 50_000
_UNITS = {"h": timedelta(hours=1), "d": timedelta(days=1)}


class Step(StrEnum):
    minutes = "5min"
    hour = "hour"
    day = "day"
    month = "month"


_USUAL_START = {Step.minutes: "3h", Step.hour: "24h", Step.day: "31d", Step.month: "365d"}


def edges(start: str | None, end: str | None, step: Step, now: datetime) -> list[int]:
    """Unix times: the start of each whole step, and then the end of the last."""
    last = _moment(end, "--end", now) if end else now
    first = _moment(start, "--start", now) if start else _moment(_USUAL_START[step], "", last)
    if first.timestamp() >= last.timestamp():
        raise UserError(
            f"--start {first:%Y-%m-%d %H:%M} is not before the end; give an earlier one"
        )
    found, stop = [_floor(first, step)], last.timestamp()
    while found[-1] < stop:
        if len(found) > _MOST_STEPS:
            raise UserError(
                f"that is over {_MOST_STEPS:,} steps; give a later --start or a longer --step"
            )
        found.append(_after(found[-1], step))
    return found


def label(time: int, step: Step) -> str:
    forms = {Step.day: "%Y-%m-%d", Step.month: "%Y-%m"}
    return datetime.fromtimestamp(time).strftime(forms.get(step, "%Y-%m-%d %H:%M"))


def _moment(text: str, flag: str, now: datetime) -> datetime:
    try:
        if ago := re.fullmatch(r"(\d{1,5})([hd])", text):
            moment = datetime.fromtimestamp(
                now.timestamp() - (int(ago[1]) * _UNITS[ago[2]]).total_seconds()
            )
        else:
            moment = datetime.fromtimestamp(datetime.fromisoformat(text).timestamp())
        if 1971 <= moment.year <= 2200:
            return moment
    except (ValueError, OverflowError, OSError):
        pass
    raise UserError(f"{flag} {text}: give a date such as 2026-03-01, '2026-03-01 18:00', 36h or 7d")


def _floor(moment: datetime, step: Step) -> int:
    minute = moment.minute - moment.minute % 5 if step == Step.minutes else 0
    moment = moment.replace(minute=minute, second=0, microsecond=0)
    if step in (Step.day, Step.month):
        moment = moment.replace(day=moment.day if step == Step.day else 1, hour=0, fold=0)
    return int(moment.timestamp())


def _after(time: int, step: Step) -> int:
    """Days and months go by the calendar, so one may have an hour more or less."""
    if step in (Step.minutes, Step.hour):
        return time + (300 if step == Step.minutes else 3600)
    within_next = datetime.fromtimestamp(time) + timedelta(days=1 if step == Step.day else 32)
    return _floor(within_next, step)
