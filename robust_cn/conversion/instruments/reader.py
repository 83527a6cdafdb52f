"""Reads a log of messages in any of the formats, which may be mixed, and times its readings."""

from __future__ import annotations

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from robust_cn.conversion.instruments import nmea, nortek, pd6, timing, water_linked
from robust_cn.conversion.instruments.logger import LoggerClock, Prefix, parse_prefix
from robust_cn.conversion.instruments.message import Message, UnusableError
from robust_cn.conversion.instruments.sources import Origin, Source, choose_sources
from robust_cn.conversion.problems import Problems
from robust_cn.conversion.quantities import Choice, Clock, Series
from robust_cn.conversion.screening import drop_stray_times
from robust_cn.conversion.times import TIMES_OF_DAY, UTC, YEAR
from robust_cn.filters.algebra import Array

# Each has a PATTERN, its KINDS of message with the best first, and `decode`.
FORMATS = nortek, water_linked, pd6, nmea
MESSAGE = re.compile("|".join(f"({each.PATTERN})" for each in FORMATS))
KINDS = [kind for each in FORMATS for kind in each.KINDS]
MAX_LINE = 4000  # characters; a report in JSON has about 1000
MAX_PREFIX = 120  # characters
MAX_ORIGINS = 200  # beyond them, the names before the messages are not those of devices
MAX_RATE_ERROR = 0.05  # of a logger's time against the messages' own; beyond it, it is no time
CLOCK_JITTER = 2.0  # s between the two
TICKS = 1.0, 1e-3, 1e-6  # s, in which a logger may count
LOGGER = "logger"  # as the header in --column time


@dataclass
class _Stream:
    """The messages of one origin. A row counts the messages of the whole log."""

    rows: array[int] = field(default_factory=lambda: array("i"))
    fields: bytearray = field(default_factory=bytearray)
    intervals: array[float] = field(default_factory=lambda: array("f"))
    # By quantities and reference: the messages' indices in this stream, and their values.
    readings: dict[tuple[tuple[str, ...], str], tuple[array[int], array[float]]] = field(
        default_factory=lambda: defaultdict(lambda: (array("i"), array("d")))
    )

    def add(self, row: int, message: Message) -> None:
        for quantities, values, reference in message.readings:
            indices, numbers = self.readings[quantities, reference]
            indices.append(len(self.rows))
            numbers.extend(values)
        self.rows.append(row)
        self.fields.append(message.fields)
        self.intervals.append(message.interval if 0.0 < message.interval < YEAR else 0.0)

    def cut_short(self) -> Array:
        """The rows with fewer fields than is usual here, or without the usual checksum."""
        fields = np.frombuffer(self.fields, np.uint8)
        return np.asarray(self.rows)[fields < np.median(fields)]


class _Log:
    def __init__(self) -> None:
        self.streams = defaultdict[Origin, _Stream](_Stream)
        self.lines, self.logger = array("i"), LoggerClock()
        self.stamped, self.stamps, self.valid = array("i"), array("d"), bytearray()
        self.of_dvl = bytearray()

    def add(self, line: int, prefix: Prefix, message: Message) -> None:
        origin = Origin(prefix.device, message.talker, message.kind)
        if origin not in self.streams and len(self.streams) >= MAX_ORIGINS:
            origin = origin._replace(device="")
        self.streams[origin].add(len(self.lines), message)
        if message.stamp and math.isfinite(message.stamp.time_of_day):
            self.stamped.append(len(self.lines))
            self.stamps.extend(message.stamp)
            # ZDA has no status. A DVL's clock does not depend on its bottom lock.
            self.valid.append(not message.talker or bool(message.readings))
            self.of_dvl.append(not message.talker)
        self.lines.append(line)
        self.logger.add(prefix)

    def own_times(self, whole: Array) -> Array:
        """The messages' stamps. A DVL's clock is set by any sentences around it."""
        time, rows = np.full(len(self.lines), math.nan), np.asarray(self.stamped)
        stamps, of_dvl = np.frombuffer(self.stamps).reshape(-1, 2), np.frombuffer(self.of_dvl, bool)
        for kept in whole[rows] & of_dvl, whole[rows] & ~of_dvl:
            if kept.any():
                valid = np.frombuffer(self.valid, bool)[kept]
                time[rows[kept]] = timing.own_times(stamps[kept, 0], stamps[kept, 1], valid)
        self.stamps = array("d")  # frees the memory
        dvl, others = (rows[each & np.isfinite(time[rows])] for each in (of_dvl, ~of_dvl))
        if len(dvl) and len(others := others[(dvl[0] < others) & (others < dvl[-1])]):
            offset = np.median(time[others] - np.interp(others, dvl, time[dvl]))
            time[dvl] += offset * (abs(offset) > CLOCK_JITTER)
        return time


def has_messages(first_lines: Sequence[str]) -> bool:
    """Whether a third of these lines hold a message."""
    lines = [each for each in first_lines if each.strip()]
    return 3 * sum(bool(MESSAGE.search(each[:MAX_LINE])) for each in lines) > len(lines)


def read_messages(
    lines: Iterable[str], choices: Mapping[str, Choice], problems: Problems
) -> tuple[Clock, list[Series]]:
    log = _Log()
    for each in _decoded(lines, problems):
        log.add(*each)
    numbers, whole = np.asarray(log.lines), np.ones(len(log.lines), bool)
    for stream in log.streams.values():
        whole[stream.cut_short()] = False
    problems.add_all("cut short", numbers[~whole])
    stamps, clock, is_loggers = _clock(log, whole, choices, problems)
    ticks, sources = timing.Ticks(stamps), list[Source]()
    for origin, stream in log.streams.items():
        rows = np.asarray(stream.rows)
        time = stamps[rows]
        # A logger's stamps may be too coarse to tell a stream's messages apart.
        if len(ticks.rows) and stream.readings and (is_loggers or np.isnan(time).all()):
            if not is_loggers or not (np.diff(time, prepend=0.0, append=math.inf) > 0.0).all():
                time = _spread(origin, time, rows, ticks, is_loggers, problems)
        elif not len(ticks.rows) and any(stream.intervals):
            time = np.cumsum(stream.intervals, dtype=float)
            clock.header, clock.how = "the sum of the intervals", "s"
        has_reading = np.zeros(len(rows), bool)
        for (quantities, reference), (indices, values) in stream.readings.items():
            has_reading[indices] = True
            times, table = time[indices], np.frombuffer(values).reshape(len(indices), -1)
            usable = np.isfinite(times + table.sum(axis=1)) & whole[rows[indices]]
            order = np.flatnonzero(usable)[np.argsort(times[usable], kind="stable")]
            if len(order):
                sources.append(Source(origin, quantities, reference, times[order], table[order]))
        stream.readings.clear()  # frees the memory
        cause = "without a time; have the logger put its time before each line"
        problems.add_all(cause, numbers[rows[has_reading & np.isnan(time)]])
    return clock, list(choose_sources(sources, KINDS, choices, problems))


def _decoded(lines: Iterable[str], problems: Problems) -> Iterator[tuple[int, Prefix, Message]]:
    around, prefix, last_stamped = "", Prefix(), ""
    for number, line in enumerate(lines, 1):
        matches = list(MESSAGE.finditer(line[:MAX_LINE]))
        if not matches:
            if line.strip(" \t\0\x1a"):
                problems.add("without a sentence", number)
            continue
        if line == last_stamped:
            problems.add("that came twice", number)
            continue
        text = f"{line[: matches[0].start()]} {line[matches[-1].end() :]}"[:MAX_PREFIX]
        if text != around:
            around, prefix = text, parse_prefix(text)
        for match in matches:
            try:
                message = FORMATS[(match.lastindex or 1) - 1].decode(match[0].rstrip('" '))
            except UnusableError as cause:
                problems.add(str(cause), number)
            except (ValueError, TypeError, LookupError, ArithmeticError):
                problems.add("with a bad or missing field", number)
            else:
                if message.void:
                    problems.add(f"of {message.talker}{message.kind} {message.void}", number)
                last_stamped = line if message.stamp else last_stamped
                yield number, prefix, message


def _clock(
    log: _Log, whole: Array, choices: Mapping[str, Choice], problems: Problems
) -> tuple[Array, Clock, bool]:
    """The stamp of each message that has one, what they are, and whether they are the logger's."""
    own, choice = log.own_times(whole), choices.get("time", Choice("", ""))
    logged, how = log.logger.times(choice.unit if choice.selects(problems.file, LOGGER) else "")
    both, to_utc = np.flatnonzero(np.isfinite(own) & np.isfinite(logged)), 0.0
    is_loggers = 2 * np.isfinite(logged).sum() > len(logged)
    if is_loggers and len(both):
        tolerance = CLOCK_JITTER + MAX_RATE_ERROR * _scatter(own[both])
        fitting = [e for e in TICKS if _scatter(own[both] - e * logged[both]) <= tolerance]
        if is_loggers := bool(fitting):
            logged *= fitting[0]
            to_utc = float(np.median(own[both] - logged[both]))
            if fitting[0] != 1.0 or choice.selects(problems.file, UTC):
                logged, to_utc = logged + to_utc, 0.0
    stamps, header = (logged, "the logger's time") if is_loggers else (own, "the messages' times")
    drop_stray_times(stamps, np.asarray(log.lines), problems)
    if not is_loggers:
        how = UTC if (own > YEAR).any() else TIMES_OF_DAY
    return stamps, Clock(problems.file, header, how, to_utc), bool(is_loggers)


def _scatter(values: Array) -> float:
    return float(np.ptp(np.quantile(values, (0.3, 0.7))))


def _spread(
    origin: Origin,
    stamps: Array,
    rows: Array,
    ticks: timing.Ticks,
    is_loggers: bool,
    problems: Problems,
) -> Array:
    """Times for the messages that have no stamp, or that share one."""
    time, unchecked = ticks.spread(rows)
    if is_loggers:
        shared = np.diff(stamps, prepend=math.nan) == 0.0
        return np.where(np.isnan(stamps) | (shared & np.isfinite(time)), time, stamps)
    if unchecked.any():
        problems.note(
            f"{unchecked.sum()} lines of {origin.name} lie far from any sentence with a time. "
            "They are timed by their usual rate, which may be seconds off; "
            "have the logger put its time before each line"
        )
    return time
