"""Reads NMEA 0183, with or without a logger's time before each sentence."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timezone
from typing import Any

import numpy as np
import pynmea2

from robust_cn.conversion.problems import Problems
from robust_cn.conversion.quantities import Choice, Series
from robust_cn.conversion.times import DAY, read_times

SENTENCE = re.compile(r"[$!]([A-Z][A-Z0-9]{3,8}),[ -~]*")
MAX_LINE = 300  # characters; the standard allows 82 for a sentence
DETECTION_LINES = 200  # of which a third must hold a sentence
# The sentences that give each quantity, with the best first, and its unit.
SOURCES = {
    "latitude": ("deg", "GGA", "RMC"),
    "longitude": ("deg", "GGA", "RMC"),
    "heading": ("deg", "HDT", "HDG"),
    "forward": ("kn", "VBW", "VBW (water)"),
    "starboard": ("kn", "VBW", "VBW (water)"),
    "ground_speed": ("kn", "VTG", "RMC"),
    "course": ("deg", "VTG", "RMC"),
    "depth": ("m", "DPT"),
}
KINDS = ("GGA", "RMC", "VTG", "HDT", "HDG", "VBW", "DPT", "ZDA")
MEASURED_FIXES = ("1", "2", "3", "4", "5", "9")  # GGA's qualities; the others are not measurements
OVER_GROUND = "over the ground, along the course"  # the remark on a GPS's speed
MIN_SHARE = 0.5  # of the readings of the commonest source, which a better one must have


def is_nmea(lines: Sequence[str]) -> bool:
    first = [each for each in lines[:DETECTION_LINES] if each.strip()]
    return 3 * sum(bool(SENTENCE.search(each[:MAX_LINE])) for each in first) > len(first)


def read_nmea(
    lines: Sequence[str], choices: Mapping[str, Choice], problems: Problems
) -> list[Series]:
    """The log's quantities; the first is its time."""
    numbers, prefixes, own_times, clock = list[int](), list[str](), list[float](), _Clock()
    readings = defaultdict[tuple[str, str], list[tuple[int, float]]](list)
    for number, prefix, sentence in _sentences(lines, problems):
        try:
            values = list(_values(sentence))
            clock.read(sentence)
        except (ValueError, TypeError, AttributeError, ArithmeticError):
            problems.add(f"of {sentence.sentence_type} with a bad field", number)
            continue
        for name, source, value in values:
            readings[name, source].append((len(numbers), value))
        numbers.append(number)
        prefixes.append(prefix)
        own_times.append(clock.time)
    if 2 * sum(map(bool, prefixes)) > len(prefixes):
        (time, how), header = read_times(prefixes, "s"), "the logger's time"
    else:
        time, how, header = np.array(own_times) + clock.first_day, "UTC", "GGA, RMC and ZDA"
    for row in np.flatnonzero(~np.isfinite(time)):
        problems.add("without a time", numbers[row])

    found = [Series("time", problems.file, header, time, time, how)]
    for name, (unit, *sources) in SOURCES.items():
        if choice := choices.get("speed" if name == "ground_speed" else name):
            sources = [each for each in sources if choice.selects(problems.file, each)]
        most = max((len(readings[name, each]) for each in sources), default=0)
        source = next((s for s in sources if len(readings[name, s]) > MIN_SHARE * most), "")
        if source:
            rows, values = np.array(readings[name, source]).T
            stamps = time[rows.astype(int)]
            order = np.argsort(stamps, kind="stable")[: np.isfinite(stamps).sum()]
            series = Series(name, problems.file, source, stamps[order], values[order], unit)
            series.chosen, series.certain = bool(choice), True
            if name == "ground_speed":
                series.name, series.remark = "speed", OVER_GROUND
            if source == "HDG":
                series.remark = "magnetic, plus the deviation and variation that it gives"
            if len(order):
                found.append(series)
    return found


def _sentences(lines: Sequence[str], problems: Problems) -> Iterator[tuple[int, str, Any]]:
    for number, line in enumerate(lines, 1):
        match = SENTENCE.search(line[:MAX_LINE])
        if match is None:
            if line.strip(" \t\0\x1a"):
                problems.add("without a sentence", number)
        elif match[1][2:] not in KINDS or match[1].startswith("P"):
            problems.add(f"of ${match[1]}, which is not converted", number)
        else:
            text = re.sub(r"(\*\w\w).*", r"\1", match[0])
            try:
                yield number, line[: match.start()].strip(" \t,;:[]<>\"'"), pynmea2.parse(text)
            except pynmea2.ChecksumError:
                problems.add("with a bad checksum", number)
            except pynmea2.ParseError:
                problems.add("with a damaged sentence", number)


class _Clock:
    """The time that the sentences last gave, counted from the midnight before the first."""

    def __init__(self) -> None:
        self.time, self.first_day = math.nan, 0.0  # s, and that midnight since 1970 if it is known

    def read(self, sentence: Any) -> None:
        kind = sentence.sentence_type
        if kind not in ("GGA", "RMC", "ZDA") or not sentence.data[0]:
            return
        clock = sentence.timestamp
        of_day = 3600.0 * clock.hour + 60.0 * clock.minute + clock.second + 1e-6 * clock.microsecond
        days = 0 if math.isnan(self.time) else round((self.time - of_day) / DAY)
        if (kind == "RMC" and sentence.datestamp) or (kind == "ZDA" and sentence.year):
            date = sentence.datestamp
            midnight = datetime(date.year, date.month, date.day, tzinfo=timezone.utc).timestamp()
            self.first_day = self.first_day or midnight - days * DAY
            days = round((midnight - self.first_day) / DAY)
        self.time = of_day + days * DAY


def _values(sentence: Any) -> Iterator[tuple[str, str, float]]:
    """Each quantity that a sentence validly gives, with the name of its source."""
    kind, fields = sentence.sentence_type, [*sentence.data, *[""] * 12]
    values: dict[str, Any] = {}
    located = kind == "GGA" and fields[5] in MEASURED_FIXES
    if (located or (kind == "RMC" and sentence.status == "A")) and sentence.lat and sentence.lon:
        if {sentence.lat_dir, sentence.lon_dir} - set("NSEW"):
            raise ValueError("the hemisphere is missing")
        values = {"latitude": sentence.latitude, "longitude": sentence.longitude}
        if kind == "RMC":
            values |= {"ground_speed": sentence.spd_over_grnd, "course": sentence.true_course}
    elif kind == "VTG" and fields[8] != "N":  # the mode indicator; N is "not valid"
        values = {"ground_speed": sentence.spd_over_grnd_kts, "course": sentence.true_track}
    elif kind == "HDT":
        values = {"heading": sentence.heading}
    elif kind == "HDG" and fields[0]:
        corrections = (  # the deviation and the variation, positive east
            float(fields[i] or 0.0) * (-1.0 if fields[i + 1] == "W" else 1.0) for i in (1, 3)
        )
        values = {"heading": float(fields[0]) + sum(corrections)}
    elif kind == "VBW":
        for source, first in ("VBW", 3), ("VBW (water)", 0):
            if fields[first + 2] == "A" and fields[first]:
                yield "forward", source, float(fields[first])
                yield "starboard", source, float(fields[first + 1] or 0.0)
    elif kind == "DPT":
        values = {"depth": sentence.depth}
    for name, value in values.items():
        if value not in (None, "") and math.isfinite(float(value)):
            yield name, kind, float(value)
