"""Splits a table into sections, one for each header that it has, and reads their cells."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterable, Mapping
from itertools import chain, islice

import numpy as np

from robust_cn.conversion.headers import (
    LINES_BELOW_HEADER,
    choose,
    find_header,
    parse_header,
    split,
)
from robust_cn.conversion.problems import Problems
from robust_cn.conversion.quantities import NAMES, QUANTITIES, Choice, Header
from robust_cn.conversion.units import COORDINATE, SINCE, UNIT_NAMES, parse_unit
from robust_cn.filters.algebra import Array
from robust_cn.logs.table import MAX_HEADER_LINE, parse_number
from robust_cn.parameters.errors import InputError

DEGREES_AND_MINUTES = re.compile(
    r"([NSEW-]?)\s*([\d.]+)[°º:\s]*(?:([\d.]+)['′:\s]*)?(?:([\d.]+)[\"″]?)?\s*([NSEW]?)"
)
NUMERIC = re.compile(r"[\s\"']*[-+]?\.?\d")  # the start of a cell that no header has
BOOLEANS = {"true": 1.0, "false": 0.0}
TEXTS = "time", "date", "leader"  # these quantities are kept as text
CELLS_AT_ONCE = 50_000  # bounds the memory that the cells take as text
MAX_SECTIONS = 100


class Section:
    """The rows below one header, wherever in the file it stands."""

    def __init__(
        self, headers: list[Header], choices: Mapping[str, Choice], problems: Problems
    ) -> None:
        self.headers, self.columns = headers, choose(problems.file, headers, choices)
        self.lines, self._problems, self._rows = array("i"), problems, list[list[str]]()
        self.texts = {name: list[str]() for name in self.columns if name in TEXTS}
        self._numbers = {name: list[Array]() for name in self.columns if name not in TEXTS}

    def read_units(self, cells: list[str]) -> bool:
        """Whether this is a row of units. They then apply to the headers that have none."""
        units = [parse_unit(each.strip(" ()[]")) for each in cells] + [""] * len(self.headers)
        numbers = [each for each in units if NUMERIC.match(each)]
        if numbers or not any(each in UNIT_NAMES or SINCE in each for each in units):
            return False
        self.headers = [
            each._replace(unit=each.unit or unit)
            for each, unit in zip(self.headers, units, strict=False)
        ]
        return True

    def add(self, line: int, cells: list[str]) -> None:
        width = len(self.headers)
        if len(cells) < width or "".join(cells[width:]).strip():
            self._problems.add(f"without the header's {width} cells", line)
            return
        self.lines.append(line)
        self._rows.append(cells)
        if len(self._rows) * width >= CELLS_AT_ONCE:
            self.parse_rows()

    def parse_rows(self) -> None:
        for name, texts in self.texts.items():
            texts += self._cells(self.columns[name])
        for name, blocks in self._numbers.items():
            index = self.columns[name]
            if name in ("heading", "yaw") and self.headers[index].is_quaternion:
                blocks.append(self._quaternion_yaw(index))
            elif QUANTITIES[name].units is COORDINATE:  # the hemisphere may have its own column
                negative = [each.strip() in ("S", "W") for each in self._cells(index + 1)]
                blocks.append(np.where(negative, -1.0, 1.0) * self._parsed(index, True))
            else:
                blocks.append(self._parsed(index))
        self._rows.clear()

    def take_numbers(self, name: str) -> Array:
        return np.concatenate(self._numbers.pop(name))

    def _cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self._rows]

    def _quaternion_yaw(self, index: int) -> Array:
        """The angle of the body's x axis about the world's z axis; NaN if the length is not 1."""
        text, names = self.headers[index].text, [each.text.lower() for each in self.headers]
        siblings = [axis.join(text.lower().rsplit("w", 1)) for axis in "xyz"]
        if missing := [each for each in siblings if each not in names]:
            raise InputError(f"{self._problems.file}: the quaternion has no {missing[0]!r}")
        w, x, y, z = map(self._parsed, (index, *map(names.index, siblings)))
        with np.errstate(over="ignore", invalid="ignore"):
            invalid = abs(w * w + x * x + y * y + z * z - 1.0) > 0.1
            yaw = np.arctan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)
        lines = np.array(self.lines[len(self.lines) - len(w) :], int)
        self._problems.add_all("whose quaternion is no rotation", lines[invalid])
        return np.where(invalid, math.nan, yaw)

    def _parsed(self, index: int, is_coordinate: bool = False) -> Array:
        cells = self._cells(index)
        try:
            return np.array([float(each or "nan") for each in cells])
        except ValueError:
            values = np.full(len(cells), math.nan)
        decimal_comma = sum("," in cell for cell in cells) > sum("." in cell for cell in cells)
        decimal_comma |= any(re.search(r"\.\d{3},\d", cell) for cell in cells)
        for row, cell in enumerate(cells):
            try:
                values[row] = _parse_cell(cell, is_coordinate, decimal_comma)
            except ValueError:
                cause = f"whose {self.headers[index].text!r} is not a number"
                self._problems.add(cause, self.lines[row - len(cells)])
        return values


def read_sections(
    lines: Iterable[str], choices: Mapping[str, Choice], problems: Problems
) -> list[Section]:
    """Rows above the first header are read by it, as when a logger began a new file late."""
    rest = iter(lines)
    first = list(islice(rest, MAX_HEADER_LINE + LINES_BELOW_HEADER))
    start, delimiter, headers = find_header(problems.file, first, choices)
    section = Section(headers, choices, problems)
    sections, time_header = {tuple(headers): section}, headers[section.columns["time"]].words

    def header_in(line: str) -> tuple[Header, ...]:
        named = tuple(parse_header(line, delimiter))
        timed = any(each.words == time_header or each.match("time") == NAMES for each in named)
        return named if len(named) > 1 and timed else ()

    def section_below(named: tuple[Header, ...]) -> Section:
        if named not in sections:
            if len(sections) == MAX_SECTIONS:
                raise InputError(f"{problems.file} has over the limit of {MAX_SECTIONS} headers")
            sections[named] = Section(list(named), choices, problems)
        return sections[named]

    below_header, in_title = False, True
    for number, line in enumerate(chain(first, rest), 1):
        if not line.strip(" \t\0\x1a,;|"):
            continue
        cells = split(line, delimiter)
        numeric = any(map(NUMERIC.match, cells))
        if named := tuple(headers) if number == start + 1 else not numeric and header_in(line):
            section, below_header, in_title = section_below(named), True, False
        elif not line.startswith("#"):
            is_units = below_header and section.read_units(cells)
            is_title = in_title and not (numeric and len(cells) >= len(section.headers))
            below_header = False
            if not (is_units or is_title):
                section.add(number, cells)
    for each in sections.values():
        each.parse_rows()
    return list(sections.values())


def _parse_cell(cell: str, is_coordinate: bool, decimal_comma: bool) -> float:
    """A number, which may be in degrees and minutes, or have a decimal comma."""
    try:
        return float(cell)
    except ValueError:
        text = cell.strip().replace(",", ".")[:40]
    if text.lower() in BOOLEANS:
        return BOOLEANS[text.lower()]
    if match := is_coordinate and DEGREES_AND_MINUTES.fullmatch(text):
        degrees, minutes, seconds = (float(each or 0.0) for each in match.groups()[1:4])
        sign = -1.0 if {match[1], match[5]} & {"S", "W", "-"} else 1.0
        return sign * (degrees + minutes / 60.0 + seconds / 3600.0)
    value = parse_number(cell, False, decimal_comma)
    return math.nan if value is None else value
