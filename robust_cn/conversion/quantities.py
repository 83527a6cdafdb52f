"""The quantities that can be converted, their units, and the headers that name them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from robust_cn.filters.algebra import Array
from robust_cn.parameters.declaration import suggest
from robust_cn.parameters.errors import InputError

# Each unit's factor to SI. The first of a kind is the usual one.
ANGLE = {"deg": math.pi / 180.0, "rad": 1.0}
COORDINATE = {"deg": 1.0, "rad": 180.0 / math.pi, "e7": 1e-7, "ddmm": 1.0}  # to degrees
SPEED = {"m/s": 1.0, "kn": 1852.0 / 3600.0, "km/h": 1.0 / 3.6, "cm/s": 0.01, "mm/s": 1e-3}
SPEED |= {"ft/s": 0.3048, "mph": 0.44704}
LENGTH = {"m": 1.0, "ft": 0.3048, "km": 1e3, "cm": 0.01, "mm": 1e-3}
DURATION = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
DATE_ORDERS = {"dmy": 1.0, "mdy": 1.0}
SPELLINGS = {
    "deg": "° º degree degrees degs degt deg_true °t °n °e dd",
    "rad": "radian radians rads",
    "m/s": "mps m/sec m_s ms-1 ms^-1 m.s-1",
    "kn": "kt kts knot knots",
    "km/h": "kph kmh kmph",
    "ft/s": "fps",
    "m": "meter meters metre metres",
    "ft": "feet",
    "s": "sec secs second seconds",
    "ms": "msec millis milliseconds",
    "us": "µs usec microseconds",
    "ns": "nsec nanoseconds",
}
UNIT_NAMES = {unit: unit for each in (ANGLE, COORDINATE, SPEED, LENGTH, DURATION) for unit in each}
UNIT_NAMES |= {word: unit for unit, words in SPELLINGS.items() for word in words.split()}
UNIT_NAMES |= {order: order for order in DATE_ORDERS}
NOT_UNITS = ("utc", "gmt", "local", "true", "wgs84", "-")  # remarks that stand where a unit would


class Quantity(NamedTuple):
    units: dict[str, float]
    names: str = ""  # whole headers that mean it, apart from its own name
    words: str = ""  # words that suggest it in a longer header


def _velocities(axis: str) -> str:
    forms = "v_{} vel_{} {}_velocity {}_vel {}_speed speed_{} v{}"
    return forms.replace("{}", axis) + f" v{axis[0]} v_{axis[0]} vel_{axis[0]}"


QUANTITIES = {
    "time": Quantity(
        DURATION | DATE_ORDERS,
        "t datetime date_time date/time timestamp stamp utc date_time_original",
        "time timestamp datetime",
    ),
    "date": Quantity(DATE_ORDERS, "", "date"),
    "latitude": Quantity(COORDINATE, "lat", "lat latitude"),
    "longitude": Quantity(COORDINATE, "lon long lng", "lon lng longitude"),
    "east": Quantity(LENGTH, "easting"),
    "north": Quantity(LENGTH, "northing"),
    "heading": Quantity(ANGLE, "hdg compass true_heading", "heading hdg"),
    "yaw": Quantity(ANGLE, "psi", "yaw"),
    "course": Quantity(ANGLE, "cog course_over_ground"),
    "speed": Quantity(SPEED, "sog spd velocity", "speed sog"),
    "velocity_east": Quantity(SPEED, _velocities("east")),
    "velocity_north": Quantity(SPEED, _velocities("north")),
    "forward": Quantity(SPEED, "surge forward_velocity velocity_forward"),
    "left": Quantity(SPEED, "left_velocity velocity_left"),
    "starboard": Quantity(SPEED, "starboard_velocity velocity_starboard"),
    "vx": Quantity(SPEED, "v_x vel_x velocity_x x_velocity", "vx"),
    "vy": Quantity(SPEED, "v_y vel_y velocity_y y_velocity sway", "vy"),
    "depth": Quantity(LENGTH, "", "depth"),
    "altitude": Quantity(LENGTH, "alt"),
    "range": Quantity(LENGTH, "slant_range", "range"),
    "round_trip": Quantity(DURATION, "twtt rtt round_trip_time two_way_time two_way_travel_time"),
    "one_way_time": Quantity(DURATION, "owtt one_way_travel_time"),
    "leader": Quantity({}, "beacon leader_id beacon_id transponder transponder_id"),
    "leader_latitude": Quantity(COORDINATE, "leader_lat beacon_latitude beacon_lat"),
    "leader_longitude": Quantity(COORDINATE, "leader_lon beacon_longitude beacon_lon"),
    "leader_depth": Quantity(LENGTH, "beacon_depth"),
}
# A header with one of these words is about something other than the vehicle's own motion.
OTHER_WORDS = {
    *("leader", "beacon", "target", "goal", "waypoint", "desired", "cmd", "command", "commanded"),
    *("setpoint", "wind", "sound", "current", "water", "bottom", "total", "rate", "error", "err"),
    *("std", "sigma", "variance", "accuracy", "vertical", "max", "min", "delta"),
}
NONE = "none"  # as the header in --column: leave the quantity out


class Header(NamedTuple):
    """A column's header."""

    text: str
    words: tuple[str, ...]
    unit: str  # as in UNIT_NAMES if it is known; empty if there is none

    @staticmethod
    def parse(text: str) -> Header:
        text = text.strip(" \t\xa0#%\"'\ufeff")
        name, unit = re.match(r"([^(\[]*)[(\[]?([^)\]]*)", text).groups()  # type: ignore[union-attr]
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("_m_s", " m/s")
        words, unit = re.findall(r"[^\s_.:,-]+", name), unit.strip().lower().replace(" ", "")
        if not unit and len(words) > 1 and words[-1] in UNIT_NAMES and words[-1] not in ("d", "h"):
            unit = words.pop()
        return Header(text, tuple(words), "" if unit in NOT_UNITS else UNIT_NAMES.get(unit, unit))

    def match(self, name: str) -> int:
        """2 if it names this quantity, 1 if it suggests it, and otherwise 0."""
        joined, words = "_".join(self.words), set(self.words)
        if exact := [
            key for key, each in QUANTITIES.items() if joined in (key, *each.names.split())
        ]:
            return 2 * (name in exact)
        return int(bool(words & set(QUANTITIES[name].words.split())) and not words & OTHER_WORDS)


class Choice(NamedTuple):
    """What one --column says."""

    header: str
    unit: str

    def selects(self, file: str, header: str) -> bool:
        """The header may be given with or without its unit, and after its file's name and /."""
        given = self.header.removeprefix(f"{file}/")
        bare = re.split(r"[(\[]", header)[0].strip()
        return given.casefold() in (header.casefold(), bare.casefold())


def parse_choice(text: str) -> tuple[str, Choice]:
    name, equals, header = (part.strip() for part in text.partition("="))
    if not (equals and header):
        raise InputError(f"--column {text!r} is not NAME=HEADER[:UNIT]")
    if name not in QUANTITIES:
        raise InputError(f"--column: there is no quantity {name!r}{suggest(name, QUANTITIES)}")
    before, colon, unit = header.rpartition(":")
    if not colon or unit.endswith((")", "]")):  # as in `Time (hh:mm:ss)`
        return name, Choice(header, "")
    units = QUANTITIES[name].units
    if UNIT_NAMES.get(unit.strip().lower()) not in units:
        raise InputError(f"--column {text!r}: the unit of {name} is one of {', '.join(units)}")
    return name, Choice(before.strip(), UNIT_NAMES[unit.strip().lower()])


@dataclass
class Series:
    """The readings of one quantity, in the file's own unit, and in order of time."""

    name: str
    file: str
    header: str
    time: Array
    values: Array
    unit: str = ""  # empty while it is unknown
    chosen: bool = False  # whether --column gave it
    certain: bool = False  # whether --column or a standard gave its unit and convention
    remark: str = ""

    def in_si(self, unit: str = "") -> Array:
        return self.values * QUANTITIES[self.name].units[unit or self.unit]
