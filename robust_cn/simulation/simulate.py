"""Draws a mission from a scenario: what the sensors and the modem report along the true paths."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from robust_cn.filters.algebra import Array, wrap
from robust_cn.logs.mission import Mission
from robust_cn.logs.table import Columns
from robust_cn.simulation.paths import Voyage, between, escort, sail
from robust_cn.simulation.scenario import Scenario


def simulate(scenario: Scenario, seed: int) -> Mission:
    """Each part has its own random stream, so that scenarios with one seed differ only as told."""
    settings = scenario.settings
    streams = [np.random.default_rng([seed, part]) for part in range(4 + len(scenario.leaders))]
    voyage = sail(settings, streams[0])
    scale = 1.0 + settings["ranges.scale_sigma"] * streams[3].normal()
    turn = settings["ranges.period"] / len(scenario.leaders)
    tables = [
        _ranges(settings, leader, voyage, index * turn, scale, streams[4 + index])
        for index, leader in enumerate(scenario.leaders)
    ]
    ranges = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    order = np.argsort(ranges["time"], kind="stable")
    position = voyage.position
    truth = {"time": voyage.time, "x": position.real, "y": position.imag, "yaw": wrap(voyage.yaw)}
    return Mission(
        _columns(_odometry(settings, voyage, streams[1])),
        _columns({name: column[order] for name, column in ranges.items()}),
        _columns(_start(settings, streams[2])),
        _columns(truth),
    )


def _odometry(settings: dict[str, Any], voyage: Voyage, random: Generator) -> dict[str, Array]:
    time, count = voyage.time, len(voyage.time)
    scale = 1.0 + settings["dvl.scale_sigma"] * random.normal()
    bias = between(random, settings["compass.bias_deg"]) * random.choice((-1, 1))
    deviation = settings["compass.deviation_deg"] * np.sin(voyage.yaw + random.uniform(0, math.tau))
    walk = np.cumsum(random.normal(size=count)) / math.sqrt(settings["rate"])
    chances = random.random((2, count))
    dvl_spikes = chances[0] < settings["dvl.spike_share"]
    compass_spikes = chances[0 if settings["dvl.shares_spikes"] else 1]
    compass_spikes = compass_spikes < settings["compass.spike_share"]

    sigma = np.where(dvl_spikes, settings["dvl.spike_sigma"], settings["dvl.sigma"])
    velocity = scale * voyage.velocity + sigma * _plane_noise(random, count)
    if settings["dvl.assumed_speed"]:
        velocity = np.full(count, complex(settings["dvl.assumed_speed"]))
    velocity[_during(time, settings["dvl.silent"])] = complex(math.nan, math.nan)
    sigma = np.where(
        compass_spikes, settings["compass.spike_sigma_deg"], settings["compass.sigma_deg"]
    )
    error = (
        bias + deviation + settings["compass.walk_deg"] * walk + sigma * random.normal(size=count)
    )
    yaw = wrap(voyage.yaw + np.radians(error))
    depth = np.full(count, settings["vehicle.depth"])
    return {"time": time, "vx": velocity.real, "vy": velocity.imag, "yaw": yaw, "depth": depth}


def _ranges(
    settings: dict[str, Any],
    leader: dict[str, Any],
    voyage: Voyage,
    lag: float,
    scale: float,
    random: Generator,
) -> dict[str, Array]:
    period = settings["ranges.period"]
    time = np.arange(period + lag, voyage.time[-1] + 1e-9, period)
    count = len(time)
    position = escort(leader, voyage, time)
    slant = np.hypot(
        np.abs(position - voyage.at(time)), settings["vehicle.depth"] - leader["depth"]
    )

    wide, false, short, lost = random.random((4, count))
    sigma = np.where(
        wide < settings["ranges.wide_share"],
        settings["ranges.wide_sigma"],
        settings["ranges.sigma"],
    )
    excess = between(random, settings["ranges.false_length"], count)
    excess *= np.where(short < settings["ranges.short_share"], -1.0, 1.0)
    excess *= false < settings["ranges.false_share"]
    excess[_during(time, settings["ranges.bursts"])] = settings["ranges.burst_length"]
    measured = scale * slant + sigma * random.normal(size=count) + excess

    error = _plane_noise(random, count)  # a Gauss-Markov process of unit variance
    kept = math.exp(-period / leader["error_time"])
    for index in range(1, count):
        error[index] = kept * error[index - 1] + math.sqrt(1.0 - kept**2) * error[index]
    reported = position + leader["sigma"] * error

    table = {
        "time": time,
        "leader": np.full(count, leader["name"]),
        "range": measured,
        "leader_x": reported.real,
        "leader_y": reported.imag,
        "leader_depth": np.full(count, leader["depth"]),
        "leader_sigma": np.full(count, leader["sigma"]),
        "received": time + between(random, settings["ranges.delay"], count),
    }
    heard = (lost >= settings["ranges.lost_share"]) & ~_during(time, settings["ranges.silent"])
    return {name: column[heard & (measured > 0.0)] for name, column in table.items()}


def _start(settings: dict[str, Any], random: Generator) -> dict[str, Array]:
    if not settings["start.known"]:
        return {}
    sigma = settings["start.sigma"]
    position = sigma * _plane_noise(random, 1)
    position += settings["start.error"] * np.exp(1j * random.uniform(0.0, math.tau))
    return {"time": np.zeros(1), "x": position.real, "y": position.imag, "sigma": np.full(1, sigma)}


def _plane_noise(random: Generator, count: int) -> Array:
    return random.normal(size=(count, 2)) @ np.array([1.0, 1j])


def _during(time: Array, spans: list[tuple[float, float]]) -> Array:
    inside = np.zeros(len(time), dtype=bool)
    for begin, end in spans:
        inside |= (begin <= time) & (time < end)
    return inside


def _columns(table: dict[str, Array]) -> Columns:
    """Rounded as they are written, so that a mission is the same in memory and on disk."""
    return {
        name: column.tolist()
        if name == "leader"
        else [None if value != value else value for value in np.round(column, 5).tolist()]
        for name, column in table.items()
    }
