"""A cause that the measurements point to."""

from __future__ import annotations

from typing import NamedTuple


class Diagnosis(NamedTuple):
    kind: str
    about: str
    probability: float
    size: float | None
    what: str  # a clause that says what is wrong, and how much
    remedy: str
    grave: bool = False

    @property
    def message(self) -> str:
        return f"{self.what[0].upper()}{self.what[1:]}. {self.remedy}"


class InputNames(NamedTuple):
    """Of the inputs that give the velocity and the heading."""

    velocity: str
    heading: str
