"""Reads a column of times, in seconds or in any usual spelling of a date."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timezone

import numpy as np
from dateutil import parser

from robust_cn.conversion.units import DURATION, SINCE
from robust_cn.filters.algebra import Array
from robust_cn.logs.table import ISO_TIME, parse_number

DAY = 86400.0  # s
YEAR = 365.0 * DAY
CLOCK_JITTER = 2.0  # s between two clocks in a log, which the messages' delays explain
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
SPREADSHEET_EPOCH = 25569.0  # 1 January 1970, as a spreadsheet counts days
SPREADSHEET_DAYS = (30_000.0, 80_000.0)  # from 1982 to 2119
MAX_DAY_STEP = 1e-3  # between rows; in seconds, this would be over 1 kHz
SINCE_1970 = (("ns", 1e17), ("us", 1e14), ("ms", 1e11))  # the least value of a stamp in each unit
MIN_UNIX_SECONDS = 1e9  # in 2001; a larger stamp is taken to count from 1970
MAX_SECONDS_STEP = 30.0  # between rows; with more, a time without a unit may be in ms
MAX_TIME_CHARACTERS = 60
SHORT_DATE = re.compile(r"\s*(\d\d?)([./-])(\d\d?)[./-]\d{2,4}\b")
EXIF_DATE = re.compile(r"^\s*(\d{4}):(\d\d):(\d\d) ")  # as a camera writes it
TIMES_OF_DAY, UTC, OF_SPREADSHEET = "times of day", "UTC", "a spreadsheet's days"
TIME_OF_DAY = re.compile(r"\s*(\d\d?):(\d\d):(\d\d(?:[.,]\d*)?)\s*")


class AmbiguousUnit(ValueError):
    """The times are numbers, and their unit cannot be told."""


def read_times(cells: Sequence[str], unit: str, default_unit: str = "") -> tuple[Array, str]:
    """Seconds, with NaN for what cannot be read; and how they were read, in words."""
    sample = [cell for cell in cells[:: max(len(cells) // 50, 1)] if cell.strip()]
    if 2 * sum(":" in cell for cell in sample) <= len(sample):
        return from_numbers(np.fromiter(map(_number, cells), float), unit, default_unit)
    day_first, order = _date_order(cells, unit)
    times = np.fromiter((_parse_time(cell, day_first) for cell in cells), float)
    known = np.flatnonzero(np.isfinite(times))
    if len(known) and times[known].max() <= DAY:
        times[known] = np.unwrap(times[known], period=DAY)  # over midnight
        return times, TIMES_OF_DAY
    return times, f"dates{order}, in UTC unless they name a zone"


def _number(cell: str) -> float:
    with suppress(ValueError):
        return float(cell)
    with suppress(ValueError):
        value = parse_number(cell, False, "," in cell and "." not in cell)
        return math.nan if value is None else value
    return math.nan


def from_numbers(values: Array, unit: str, default_unit: str = "") -> tuple[Array, str]:
    """Raises AmbiguousUnit if the unit is in doubt and has no default."""
    counted, since, origin = unit.partition(SINCE)
    if since:
        start = _parse_time(origin if ":" in origin else f"{origin} 00:00", False)
        if counted not in DURATION or math.isnan(start):
            raise AmbiguousUnit(f"{unit!r} cannot be read")
        return values * DURATION[counted] + start, unit
    distinct = np.unique(values[np.isfinite(values)])
    if unit == "d" and len(distinct) and _may_be_spreadsheet_day(np.median(distinct)):
        return from_spreadsheet(values), OF_SPREADSHEET
    if unit not in DURATION and len(distinct) > 1:
        typical, step = np.median(distinct), np.median(np.diff(distinct))
        if _may_be_spreadsheet_day(typical) and step < MAX_DAY_STEP:
            return from_spreadsheet(values), OF_SPREADSHEET
        unit = next((name for name, least in SINCE_1970 if typical > least), "")
        if not (unit or default_unit) and step > MAX_SECONDS_STEP and typical < MIN_UNIX_SECONDS:
            raise AmbiguousUnit(f"its rows are {step:g} apart, which may be seconds or less")
    unit = unit if unit in DURATION else default_unit or "s"
    return values * DURATION[unit], unit


def from_spreadsheet(days: Array) -> Array:
    return (days - SPREADSHEET_EPOCH) * DAY


def _may_be_spreadsheet_day(value: float) -> bool:
    return SPREADSHEET_DAYS[0] < value < SPREADSHEET_DAYS[1]


def _date_order(cells: Sequence[str], unit: str) -> tuple[bool, str]:
    """Whether the day comes before the month, and that in words."""
    dates = {match.groups() for cell in cells if (match := SHORT_DATE.match(cell))}
    if not dates:
        return False, ""
    firsts, seconds = ({int(each[index]) for each in dates} for index in (0, 2))
    if unit in ("dmy", "mdy"):
        day_first, caveat = unit == "dmy", ""
    elif max(firsts) > 12 or max(seconds) > 12:
        day_first, caveat = max(firsts) > 12, ""
    elif len(firsts) != len(seconds):  # the day changes more often
        day_first, caveat = len(firsts) > len(seconds), ""
    else:  # within one day, the order changes no interval
        day_first = next(iter(dates))[1] != "/"
        caveat = f" (assumed; else give the unit {'mdy' if day_first else 'dmy'})"
    return day_first, f" with the {'day' if day_first else 'month'} first{caveat}"


def _parse_time(cell: str, day_first: bool) -> float:
    if match := TIME_OF_DAY.fullmatch(cell):
        return 3600.0 * int(match[1]) + 60.0 * int(match[2]) + float(match[3].replace(",", "."))
    cell = EXIF_DATE.sub(r"\1-\2-\3 ", cell)
    with suppress(ValueError, OverflowError):
        if ISO_TIME.fullmatch(cell.strip()):
            return parse_number(cell, True, False) or 0.0
        if ":" in cell and len(cell) < MAX_TIME_CHARACTERS:
            return parser.parse(cell, default=EPOCH, dayfirst=day_first).timestamp()
    return math.nan
