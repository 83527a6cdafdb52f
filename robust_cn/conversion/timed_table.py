"""Reads a user's table whole, as text, with the time of each row."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from robust_cn.conversion import headers
from robust_cn.conversion.quantities import QUANTITIES, Choice
from robust_cn.conversion.times import TIMES_OF_DAY
from robust_cn.filters.algebra import Array
from robust_cn.logs.text import read_text
from robust_cn.parameters.errors import InputError

MAX_BYTES = 200_000_000
DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*")


class TimedTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]  # each as wide as the header
    delimiter: str
    time: Array  # NaN where there is none
    how: str  # they were read

    @property
    def of_day(self) -> bool:
        return self.how == TIMES_OF_DAY

    @property
    def decimal_comma(self) -> bool:
        cells = (cell for row in self.rows[:100] for cell in row)
        return self.delimiter != "," and any(map(DECIMAL_COMMA.fullmatch, cells))


def read_timed_table(path: Path, choices: Mapping[str, Choice]) -> TimedTable:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB")
    lines = read_text(path).rstrip("\0\x1a").split("\n")
    start, delimiter, named = headers.find_header(path.name, lines, choices)
    ignored = {name: Choice("none", "") for name in QUANTITIES if name not in ("time", "date")}
    columns = headers.choose(path.name, named, ignored | dict(choices))
    if delimiter.strip(" "):
        split = _rows(path, lines, start, delimiter)
    else:
        split, delimiter = [headers.split(each, delimiter) for each in lines[start:]], ","
    split = [each for each in split if "".join(each).strip()]
    width = max(map(len, split))
    header, *rows = (each + [""] * (width - len(each)) for each in split)
    cells = {name: [row[index] for row in rows] for name, index in columns.items()}
    time, clock = headers.read_clock(path.name, named, columns, cells, choices, default_unit="s")
    return TimedTable(header, rows, delimiter, time, clock.how)


def _rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[list[str]]:
    """A cell may span lines. The quotes must then be right, or it could hold whole rows."""
    text, rows, line = "\n".join(lines[start:]), [], start
    try:
        loose = list(csv.reader(io.StringIO(text), delimiter=delimiter))
        if not any("\n" in cell for row in loose for cell in row):
            return loose
    except csv.Error:
        pass  # the strict reader says where
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    try:
        for row in reader:
            rows.append(row)
            line = start + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, row {line + 1}: {error}; is a quote not closed?") from None
    return rows
