"""The findings of a mission: those that hold now, and those that have cleared."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from robust_cn.navigation.estimates import Finding

MAX_FINDINGS = 200  # bounds the memory; further findings are ignored


class FindingLog:
    """Holds one finding per kind and subject, and calls `warn` when it is first posted.

    `now` is the navigator's time, used for findings that are posted without one.
    """

    def __init__(self, warn: Callable[[str], object]) -> None:
        self.warn, self.now = warn, math.nan
        self._findings: dict[tuple[str, str], Finding] = {}
        self._posted: set[tuple[str, str]] = set()

    def post(
        self,
        kind: str,
        about: str,
        message: str,
        since: float | None = None,
        size: float | None = None,
        grave: bool = False,
        quiet: bool = False,
        alternatives: tuple[str, ...] = (),
        until: float | None = None,
    ) -> None:
        key, earlier = (kind, about), self._findings.get((kind, about))
        if key not in self._posted:
            if len(self._posted) >= MAX_FINDINGS:
                return
            self._posted.add(key)
            if not quiet:
                self.warn(f"{kind}: {message}")
        if earlier and earlier.since is not None:
            since = earlier.since
        self._findings[key] = Finding(
            kind, about, message, _first_finite(since, self.now), until, size, grave, alternatives
        )

    def clear(self, kind: str, about: str) -> None:
        """Mark a finding as ended, and keep it in the log."""
        finding = self._findings.get((kind, about))
        if finding and finding.until is None:
            self._findings[kind, about] = replace(finding, until=_first_finite(self.now) or 0.0)

    def withdraw(self, kind: str, about: str) -> None:
        """Remove a finding that was mistaken, or was the symptom of another."""
        self._findings.pop((kind, about), None)

    def holds(self, kind: str, about: str | None = None) -> bool:
        return any(each.kind == kind and about in (None, each.about) for each in self.live)

    @property
    def live(self) -> list[Finding]:
        return [finding for finding in self._findings.values() if finding.until is None]

    @property
    def all(self) -> list[Finding]:
        return list(self._findings.values())


def _first_finite(*times: float | None) -> float | None:
    return next((float(time) for time in times if time is not None and math.isfinite(time)), None)
