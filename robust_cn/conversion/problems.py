"""Counts the lines of a file that could not be used, by cause."""

from __future__ import annotations

from collections import Counter, defaultdict

from robust_cn.filters.algebra import Array

SHOWN_LINES = 5  # whose numbers are listed, for each cause
MAX_CAUSES = 30  # further ones are counted together


class Problems:
    def __init__(self, file: str) -> None:
        self.file, self.counts = file, Counter[str]()
        self._lines: defaultdict[str, list[int]] = defaultdict(list)
        self._notes: list[str] = []

    def add(self, cause: str, line: int, count: int = 1) -> None:
        if cause not in self.counts and len(self.counts) >= MAX_CAUSES:
            cause = "with other faults"
        self.counts[cause] += count
        if len(self._lines[cause]) < SHOWN_LINES:
            self._lines[cause].append(line)

    def add_all(self, cause: str, lines: Array) -> None:
        for line in lines[:SHOWN_LINES].tolist():
            self.add(cause, line)
        if len(lines) > SHOWN_LINES:
            self.add(cause, 0, len(lines) - SHOWN_LINES)

    def note(self, text: str) -> None:
        self._notes.append(f"{self.file}: {text}")

    def described(self) -> list[str]:
        return [
            f"{self.file}: skipped {count} {'line' if count == 1 else 'lines'} {cause} (line "
            f"{', '.join(map(str, self._lines[cause]))}{', …' * (count > SHOWN_LINES)})"
            for cause, count in self.counts.items()
        ] + self._notes
