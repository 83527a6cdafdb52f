"""Draws a mission from a scenario: what the sensors and the modem report along the true paths."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from robust_cn.filters.algebra import Array, wrap
from robust_cn.logs.mission import Mission
from robust_cn.logs.table import Columns
from robust_cn.simulation.paths import TruePath, between, during, either_side, escort, sail
from robust_cn.simulation.scenario import Scenario

SOUND_SPEED = 1500.0  # m/s


class _Faults(NamedTuple):
    """The steady faults of one installation."""

    range_offset: float  # m
    range_drift: float  # m/s
    range_scale: float
    lag: float  # s
    heading_drift: float  # degrees a second
    heading_step: float  # degrees
    step_time: float
    second_phase: float  # of the deviation at twice the heading
    water_current: complex
    misalignment: float  # rad, of the head that measures bearings

    @staticmethod
    def draw(settings: dict[str, Any], random: Generator) -> _Faults:
        return _Faults(
            between(random, settings["ranges.offset"]),
            either_side(random, settings["ranges.clock_ppm"]) * 1e-6 * SOUND_SPEED,
            either_side(random, settings["ranges.scale_error"]),
            between(random, settings["ranges.lag"]),
            settings["compass.drift_deg"] / 3600.0 * random.choice((-1, 1)),
            either_side(random, settings["compass.step_deg"]),
            between(random, settings["compass.step_time"]),
            random.uniform(0.0, math.tau),
            settings["dvl.water_current"] * np.exp(1j * random.uniform(0.0, math.tau)),
            math.radians(settings["bearings.misalignment_deg"]) * random.choice((-1, 1)),
        )


def simulate(scenario: Scenario, seed: int) -> Mission:
    """Each part has its own random stream, so that scenarios with one seed differ only as told."""
    settings = scenario.settings
    streams = [np.random.default_rng([seed, part]) for part in range(4 + len(scenario.leaders))]
    voyage = sail(settings, streams[0])
    scale = 1.0 + settings["ranges.scale_sigma"] * streams[3].normal()
    faults = _Faults.draw(settings, np.random.default_rng([seed, 0, 1]))
    turn = settings["ranges.period"] / len(scenario.leaders)
    tables = [
        _ranges(settings, leader, voyage, index * turn, scale, faults, streams[4 + index])
        for index, leader in enumerate(scenario.leaders)
    ]
    ranges = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    order = np.argsort(ranges["time"], kind="stable")
    position = voyage.position
    truth = {"time": voyage.time, "x": position.real, "y": position.imag, "yaw": wrap(voyage.yaw)}
    return Mission(
        _columns(_odometry(settings, voyage, faults, streams[1])),
        _columns({name: column[order] for name, column in ranges.items()}),
        _columns(_start(settings, streams[2])),
        _columns(truth),
    )


def _odometry(
    settings: dict[str, Any], voyage: TruePath, faults: _Faults, random: Generator
) -> dict[str, Array]:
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
    afloat = during(time, settings["dvl.water_track"])
    flow = np.where(afloat, faults.water_current * np.exp(-1j * voyage.yaw), 0.0)
    velocity = scale * (voyage.velocity - flow) + sigma * _plane_noise(random, count)
    if settings["dvl.assumed_speed"]:
        velocity = np.full(count, complex(settings["dvl.assumed_speed"]))
    velocity[during(time, settings["dvl.silent"])] = complex(math.nan, math.nan)
    sigma = np.where(
        compass_spikes, settings["compass.spike_sigma_deg"], settings["compass.sigma_deg"]
    )
    error = (
        bias + deviation + settings["compass.walk_deg"] * walk + sigma * random.normal(size=count)
    )
    error += settings["compass.deviation_2_deg"] * np.sin(2.0 * voyage.yaw + faults.second_phase)
    error += faults.heading_drift * time + np.where(time > faults.step_time, faults.heading_step, 0)
    yaw = wrap(voyage.yaw + np.radians(error))
    depth = np.full(count, settings["vehicle.depth"])
    table = {"time": time, "vx": velocity.real, "vy": velocity.imag, "yaw": yaw, "depth": depth}
    if settings["dvl.water_track"] and settings["dvl.flags_water"]:
        table["water_track"] = afloat.astype(float)
    return table


def _ranges(
    settings: dict[str, Any],
    leader: dict[str, Any],
    voyage: TruePath,
    first: float,
    scale: float,
    faults: _Faults,
    random: Generator,
) -> dict[str, Array]:
    period = settings["ranges.period"]
    time = np.arange(period + first, voyage.time[-1] + 1e-9, period)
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
    excess[during(time, settings["ranges.bursts"])] = settings["ranges.burst_length"]
    excess += faults.range_offset + leader["offset"] + faults.range_drift * time
    measured = (scale + faults.range_scale) * slant + sigma * random.normal(size=count) + excess

    error = _plane_noise(random, count)  # a Gauss-Markov process of unit variance
    kept = math.exp(-period / leader["error_time"])
    for index in range(1, count):
        error[index] = kept * error[index - 1] + math.sqrt(1.0 - kept**2) * error[index]
    reported = position + leader["sigma"] * error
    delay = between(random, settings["ranges.delay"], count)
    reported += leader["survey_sigma"] * _plane_noise(random, 1)
    reported += leader["misplaced"] * np.exp(1j * random.uniform(0.0, math.tau))
    stamp = time + faults.lag + leader["lag"]

    table = {
        "time": stamp,
        "leader": np.full(count, leader["name"]),
        "range": measured,
        "leader_x": reported.real,
        "leader_y": reported.imag,
        "leader_depth": np.full(count, leader["depth"]),
        "leader_sigma": np.full(count, leader["sigma"]),
        "received": np.maximum(time, stamp) + delay,
    }
    if settings["bearings.measured"]:
        seen = np.angle(position - voyage.at(time)) - np.interp(time, voyage.time, voyage.yaw)
        table["bearing"] = _bearings(settings, seen + faults.misalignment, random)
    heard = (lost >= settings["ranges.lost_share"]) & ~during(time, settings["ranges.silent"])
    return {name: column[heard & (measured > 0.0)] for name, column in table.items()}


def _bearings(settings: dict[str, Any], seen: Array, random: Generator) -> Array:
    noise = math.radians(settings["bearings.sigma_deg"]) * random.normal(size=len(seen))
    false = random.random(len(seen)) < settings["bearings.false_share"]
    return wrap(np.where(false, random.uniform(0.0, math.tau, len(seen)), seen + noise))


def _start(settings: dict[str, Any], random: Generator) -> dict[str, Array]:
    if not settings["start.known"]:
        return {}
    sigma = settings["start.sigma"]
    position = sigma * _plane_noise(random, 1)
    position += settings["start.error"] * np.exp(1j * random.uniform(0.0, math.tau))
    return {"time": np.zeros(1), "x": position.real, "y": position.imag, "sigma": np.full(1, sigma)}


def _plane_noise(random: Generator, count: int) -> Array:
    return random.normal(size=(count, 2)) @ np.array([1.0, 1j])


def _columns(table: dict[str, Array]) -> Columns:
    """Rounded as they are written, so that a mission is the same in memory and on disk."""
    return {
        name: column.tolist()
        if name == "leader"
        else [None if value != value else value for value in np.round(column, 5).tolist()]
        for name, column in table.items()
    }
