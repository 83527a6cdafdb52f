"""Counts the lines of a file that could not be used, by cause."""

from __future__ import annotations

from collections import Counter, defaultdict

SHOWN_LINES = 5  # whose numbers are listed, for each cause
MAX_CAUSES = 30  # further ones are counted together


class Problems:
    def __init__(self, file: str) -> None:
        self.file, self.counts = file, Counter[str]()
        self._lines: defaultdict[str, list[int]] = defaultdict(list)

    def add(self, cause: str, line: int) -> None:
        if cause not in self.counts and len(self.counts) >= MAX_CAUSES:
            cause = "with other faults"
        self.counts[cause] += 1
        if self.counts[cause] <= SHOWN_LINES:
            self._lines[cause].append(line)

    def described(self) -> list[str]:
        return [
            f"{self.file}: skipped {count} {'line' if count == 1 else 'lines'} {cause} (line "
            f"{', '.join(map(str, self._lines[cause]))}{', …' * (count > SHOWN_LINES)})"
            for cause, count in self.counts.items()
        ]
