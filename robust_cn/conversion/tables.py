"""Finds the header of a user's table, chooses a column for each quantity, and reads it."""

from __future__ import annotations

import csv
import math
import re
import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from robust_cn.conversion.problems import Problems
from robust_cn.conversion.quantities import (
    COORDINATE,
    NONE,
    QUANTITIES,
    UNIT_NAMES,
    Choice,
    Header,
    Series,
)
from robust_cn.conversion.times import AmbiguousUnit, read_times
from robust_cn.filters.algebra import Array
from robust_cn.logs.table import MAX_HEADER_CHARACTERS, MAX_HEADER_LINE, parse_number
from robust_cn.parameters.errors import InputError

MAX_COLUMNS = 1000
MAX_LISTED_HEADERS = 40  # in one message
LINES_BELOW_HEADER = 11  # whose widths are compared with a possible header's
MAX_TIME_OF_DAY_CHARACTERS = 16  # a longer stamp is taken to hold its own date
# Spaces separate cells, but not before a unit in brackets, nor within a date and its time.
SPACES = re.compile(
    r"\s+(?![(\[\s]|[AP]M\b)(?!(?<=[-/.]\d\d )\d\d?:\d\d|(?<=[-/.]\d{4} )\d\d?:\d\d)"
)
DEGREES_AND_MINUTES = re.compile(
    r"([NSEW-]?)\s*([\d.]+)[°º:\s]*(?:([\d.]+)['′:\s]*)?(?:([\d.]+)[\"″]?)?\s*([NSEW]?)"
)
# A quantity is not looked for if --column gives one of the others in its group.
GROUPS = (
    {"heading", "yaw"},
    {"speed", "velocity_east", "velocity_north", "forward", "left", "starboard", "vx", "vy"},
    {"depth", "altitude"},
)


def read_table(
    lines: Sequence[str], choices: Mapping[str, Choice], problems: Problems
) -> list[Series]:
    """The table's quantities; the first is its time. Raises InputError for what is ambiguous."""
    file = problems.file
    start, delimiter, headers = _find_header(file, lines, choices)
    below = _split(lines[start + 1], delimiter) if start + 1 < len(lines) else []
    units = [cell.strip(" ()[]").lower() for cell in below]
    if any(each in UNIT_NAMES for each in units) and not any(each[:1].isdigit() for each in units):
        start, units = start + 1, units + [""] * len(headers)  # a row of units
        headers = [
            each._replace(unit=each.unit or UNIT_NAMES.get(unit, ""))
            for each, unit in zip(headers, units, strict=False)
        ]
    columns = _choose(file, headers, choices)
    wanted = {*columns.values()}
    wanted |= {index + 1 for name, index in columns.items() if QUANTITIES[name].units is COORDINATE}
    numbers, cells = _cells(lines, start, delimiter, len(headers), wanted, problems)

    def series(name: str, time: Array, values: Array) -> Series:
        column_header, choice = headers[columns[name]], choices.get(name)
        unit = choice.unit if choice and choice.unit else column_header.unit
        if name not in ("time", "leader") and unit and unit not in QUANTITIES[name].units:
            option = shlex.quote(f"{name}={column_header.text}:UNIT")
            known = ", ".join(QUANTITIES[name].units)
            raise InputError(
                f"{file}: {column_header.text!r} is in {unit!r}, which is no unit of {name}. Give "
                f"--column {option} with one of {known}, or --column {name}={NONE}"
            )
        certain = bool(
            choice and (choice.unit or name in ("heading", "yaw") and column_header.unit)
        )
        return Series(name, file, column_header.text, time, values, unit, bool(choice), certain)

    clock = series("time", np.empty(0), np.empty(0))
    stamps = cells[columns["time"]]
    lacks_date = (":" in each and len(each) <= MAX_TIME_OF_DAY_CHARACTERS for each in stamps[:50])
    if "date" in columns and any(lacks_date):
        stamps = [f"{day} {time}" for day, time in zip(cells[columns["date"]], stamps, strict=True)]
        clock.header = f"{headers[columns['date']].text} and {clock.header}"
        clock.unit = choices["date"].unit if "date" in choices else clock.unit
    try:
        time, clock.unit = read_times(stamps, clock.unit)
    except AmbiguousUnit as error:
        options = " or ".join(shlex.quote(f"time={clock.header}:{each}") for each in ("s", "ms"))
        raise InputError(
            f"{file}: the time has no unit, and {error}. Give --column {options}"
        ) from None
    for row in np.flatnonzero(~np.isfinite(time)):
        problems.add("whose time cannot be read", numbers[row])
    order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
    found = [clock]
    for name, index in columns.items():
        if name == "leader" and len(order):
            leaders = np.char.strip(np.array(cells[index], "U64"))
            found.append(series(name, time[order], leaders[order]))
        elif name not in ("time", "date", "leader"):
            is_coordinate = QUANTITIES[name].units is COORDINATE
            values = _numbers(cells[index], is_coordinate, headers[index].text, numbers, problems)
            if is_coordinate:  # the hemisphere may have a column of its own
                values[[each.strip() in ("S", "W") for each in cells[index + 1]]] *= -1.0
            kept = order[np.isfinite(values[order])]
            if len(kept):
                found.append(series(name, time[kept], values[kept]))
    return found


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return SPACES.split(line.strip())
    if delimiter == "  ":
        return re.split(r"\s{2,}", line.strip())
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _find_header(
    file: str, lines: Sequence[str], choices: Mapping[str, Choice]
) -> tuple[int, str, list[Header]]:
    """The line and the separator that name the most quantities, above rows of the same width."""
    best: tuple[tuple[bool, int], int, str, list[Header]] = (False, 0), 0, "", []
    for number, line in enumerate(lines[:MAX_HEADER_LINE]):
        below = lines[number + 1 : number + 1 + LINES_BELOW_HEADER]
        following = [each for each in below if each.strip()]
        for delimiter in ("\t", ";", ",", "|", "  ", " "):
            cells = _split(line[:MAX_HEADER_CHARACTERS].lstrip("#% "), delimiter)
            if not 1 < len(cells) <= MAX_COLUMNS:
                continue
            headers = [Header.parse(each) for each in cells]
            while len(headers) > 1 and not headers[-1].text:
                headers.pop()
            widths = [len(_split(each[:MAX_HEADER_CHARACTERS], delimiter)) for each in following]
            fits = 2 * sum(len(headers) <= each <= len(cells) + 1 for each in widths) > len(widths)
            named = sum(
                any(map(each.match, QUANTITIES))
                or any(choice.selects(file, each.text) for choice in choices.values())
                for each in headers
                if each.words and not each.words[0].isdigit()
            )
            if named and (fits, named) > best[0]:
                best = (fits, named), number, delimiter, headers
    if not best[2]:
        raise InputError(
            f"{file} is not NMEA, and no header in its first {MAX_HEADER_LINE} lines names a known "
            "quantity. Name its columns, as in --column time=HEADER --column speed=HEADER:m/s"
        )
    return best[1:]


def _choose(file: str, headers: list[Header], choices: Mapping[str, Choice]) -> dict[str, int]:
    """The column of each quantity. A header that names it wins over those that suggest it."""
    columns, ambiguities = dict[str, int](), list[str]()
    for name, choice in choices.items():
        if selected := [i for i, each in enumerate(headers) if choice.selects(file, each.text)]:
            columns[name] = selected[0]
    given = {name for name, choice in choices.items() if choice.header != NONE}
    settled = set(choices).union(*(group for group in GROUPS if group & given)) - {"time"}
    for name in (each for each in QUANTITIES if each not in settled and each not in columns):
        scores = [each.match(name) * (i not in columns.values()) for i, each in enumerate(headers)]
        best = [index for index, score in enumerate(scores) if score == max(scores) > 0]
        if len(best) == 1:
            columns[name] = best[0]
        elif best:
            options = (f"--column {shlex.quote(f'{name}={headers[i].text}')}" for i in best)
            ambiguities.append(f"{name} with {' or '.join(options)}")
    if ambiguities:
        raise InputError(
            f"{file}: several columns could be meant. Choose " + "; and ".join(ambiguities)
        )
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    if "time" not in columns:
        listed = ", ".join(repr(each.text) for each in headers[:MAX_LISTED_HEADERS])
        raise InputError(
            f"{file}: no column holds the time. Give --column time=HEADER, from {listed}"
        )
    return columns


def _cells(
    lines: Sequence[str],
    start: int,
    delimiter: str,
    width: int,
    wanted: set[int],
    problems: Problems,
) -> tuple[list[int], dict[int, list[str]]]:
    """The line number of each row, and the cells of the wanted columns."""
    numbers, cells = list[int](), {index: list[str]() for index in wanted}
    for number in range(start + 1, len(lines)):
        line = lines[number]
        if (
            not line.strip(" \t\0\x1a,;|")
            or line.startswith("#")
            or line in lines[start : start + 1]
        ):
            continue
        row = _split(line, delimiter)
        if len(row) < width or "".join(row[width:]).strip():
            problems.add(f"without the header's {width} cells", number + 1)
            continue
        numbers.append(number + 1)
        for index, column in cells.items():
            column.append(row[index] if index < width else "")
    return numbers, cells


def _numbers(
    cells: list[str], is_coordinate: bool, header: str, lines: list[int], problems: Problems
) -> Array:
    values = np.full(len(cells), math.nan)
    decimal_comma = sum("," in cell for cell in cells) > sum("." in cell for cell in cells)
    decimal_comma |= any(re.search(r"\.\d{3},\d", cell) for cell in cells[:1000])
    for row, cell in enumerate(cells):
        try:
            values[row] = float(cell)
        except ValueError:
            try:
                values[row] = _parse_formatted(cell, is_coordinate, decimal_comma)
            except ValueError:
                problems.add(f"whose {header!r} is not a number", lines[row])
    return values


def _parse_formatted(cell: str, is_coordinate: bool, decimal_comma: bool) -> float:
    """A cell that `float` refuses, such as degrees and minutes, or one with a decimal comma."""
    match = is_coordinate and DEGREES_AND_MINUTES.fullmatch(cell.strip().replace(",", ".")[:40])
    if match:
        degrees, minutes, seconds = (float(each or 0.0) for each in match.groups()[1:4])
        sign = -1.0 if {match[1], match[5]} & {"S", "W", "-"} else 1.0
        return sign * (degrees + minutes / 60.0 + seconds / 3600.0)
    value = parse_number(cell, False, decimal_comma)
    return math.nan if value is None else value
