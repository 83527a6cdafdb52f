"""Puts the beacons that the parameters give on the navigator's map."""

from __future__ import annotations

import math

from robust_cn.navigation.engine import Engine
from robust_cn.parameters import Parameters, parse_beacon
from robust_cn.sensors.geodesy import Datum


def beacons_origin(parameters: Parameters) -> Datum | None:
    """A datum near the beacons, if their places are given on the globe."""
    origin = parameters["beacons_datum"]
    return Datum(*origin) if origin and parameters["beacons"] else None


def place_beacons(engine: Engine, datum: Datum | None) -> None:
    """Each keeps its latitude and longitude. A map with no datum is taken to be their own."""
    origin, beacons = beacons_origin(engine.parameters), []
    for name, x, y, depth in map(parse_beacon, engine.parameters["beacons"]):
        if origin and datum:
            x, y = datum.moved_from(origin, x, y)
        if math.isfinite(x + y):
            beacons.append((name, x, y, depth))
        else:
            engine.drops.warn(f"the beacon {name} lies on the far side of the Earth from the datum")
    engine.set_beacons(beacons)
