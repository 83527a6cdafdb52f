"""Readings kept in order of time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import Generic, TypeVar

from robust_cn.navigation.validation.causes import Cause
from robust_cn.parameters import limits

Value = TypeVar("Value")


class Series(Generic[Value]):
    def __init__(self) -> None:
        self.times: list[float] = []
        self.values: list[Value] = []

    def add(self, time: float, value: Value) -> Cause | None:
        times = self.times
        index = len(times)
        if index >= limits.READINGS:
            return Cause.BACKLOG
        if index and time <= times[-1]:
            index = bisect_left(times, time)
            if times[index] == time:
                return Cause.DUPLICATE
        times.insert(index, time)
        self.values.insert(index, value)
        return None

    def at(self, time: float, default: Value) -> Value:
        """The last value at or before `time`."""
        index = bisect_right(self.times, time)
        return self.values[index - 1] if index else default

    def forget(self, time: float) -> None:
        """Drop all that is before `time` but the last two, which give a rate of change."""
        index = bisect_left(self.times, time) - 2
        if index > 0:
            del self.times[:index], self.values[:index]
