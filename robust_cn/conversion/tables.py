"""Finds the header of a user's table, chooses a column for each quantity, and reads it."""

from __future__ import annotations

import math
import re
import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from robust_cn.conversion.headers import choose, find_header, read_clock, split
from robust_cn.conversion.problems import Problems
from robust_cn.conversion.quantities import (
    COORDINATE,
    NONE,
    QUANTITIES,
    UNIT_NAMES,
    Choice,
    Series,
)
from robust_cn.filters.algebra import Array
from robust_cn.logs.table import parse_number
from robust_cn.parameters.errors import InputError

DEGREES_AND_MINUTES = re.compile(
    r"([NSEW-]?)\s*([\d.]+)[°º:\s]*(?:([\d.]+)['′:\s]*)?(?:([\d.]+)[\"″]?)?\s*([NSEW]?)"
)


def read_table(
    lines: Sequence[str], choices: Mapping[str, Choice], problems: Problems
) -> list[Series]:
    """The table's quantities; the first is its time. Raises InputError for what is ambiguous."""
    file = problems.file
    start, delimiter, headers = find_header(file, lines, choices)
    below = split(lines[start + 1], delimiter) if start + 1 < len(lines) else []
    units = [cell.strip(" ()[]").lower() for cell in below]
    if any(each in UNIT_NAMES for each in units) and not any(each[:1].isdigit() for each in units):
        start, units = start + 1, units + [""] * len(headers)  # a row of units
        headers = [
            each._replace(unit=each.unit or UNIT_NAMES.get(unit, ""))
            for each, unit in zip(headers, units, strict=False)
        ]
    columns = choose(file, headers, choices)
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

    named = {name: cells[index] for name, index in columns.items()}
    clock = read_clock(file, headers, columns, named, choices)
    time = clock.time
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
        row = split(line, delimiter)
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
