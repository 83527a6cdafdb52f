"""One step of dead reckoning: from a knot and the next readings to the next knot."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from robust_cn.navigation.odometry import outages
from robust_cn.navigation.odometry.despike import Despiker, Signal, is_step
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment
from robust_cn.navigation.odometry.outages import FRESH
from robust_cn.navigation.readings import Attitude, Offset, Velocity, level

TURN_LAG = 0.5  # s over which the rate of turn is smoothed
ASSUMED_SURGE = 0.2  # s: an assumed speed adds this times its square each second, along the track
LEAST_STEP = 0.3  # rad, and rad/s: a heading that changes so much at once may have been reset
LEAST_JOLT, MOST_JOLT = 0.15, 1.0  # m/s: the same for a velocity that may now be the water's
OWED_DOUBT = 0.1  # the chance that what was taken for a manoeuvre was spikes after all


class OdometryOptions(NamedTuple):
    """The odometry that an estimator asks for."""

    spike_gate: float  # infinity lets all through
    learns_noise: bool  # whether the noise that the readings show is added to the doubt
    coasts: bool = False  # whether it has states for the speed in an outage, and so needs no doubt


@dataclass(slots=True)
class OdometrySample:
    """The readings that bear one stamp, and where dead reckoning stands once they are in."""

    time: float
    velocity: Velocity | None = None
    attitude: Attitude | None = None
    totals: Increment = NO_MOTION
    speed: Signal | None = None  # the level velocity of the vehicle's centre, in the body frame
    compass: Signal | None = None
    roll: float = 0.0
    pitch: float = 0.0
    climb: float = 0.0  # m/s
    turn_rate: float = 0.0
    heading_then: complex = 0j  # as read at the last velocity, if the DVL is off centre
    noise: float | None = None  # m²/s on each axis, from the DVL; None if the speed is assumed
    water_track: bool = False  # whether the velocity is through the water

    @property
    def heading(self) -> complex:
        """A unit vector, or 0 before the first."""
        return self.compass.value if self.compass else 0j

    def level(self, offset: Offset) -> tuple[complex, float]:
        """A place on the vehicle, in the level frame: horizontally, and up."""
        return level(complex(offset[0], offset[1]), offset[2], self.roll, self.pitch)


class Integrator:
    """assumed_speed: forward, until a velocity is read; 0 for none."""

    def __init__(self, odometry_options: OdometryOptions, assumed_speed: float) -> None:
        gate, self.learns, self.coasts = odometry_options
        self.speed_filter = Despiker(gate, agility=0.05, first_jitter=0.6**2)
        self.compass_filter = Despiker(gate, agility=0.03, first_jitter=0.05**2)
        if gate == math.inf:
            self.speed_filter = self.compass_filter = Despiker(math.inf, 1.0, 1.0)
        self.assumed = complex(assumed_speed)
        self.began = math.inf  # the first stamp

    def held(self, speed: Signal | None) -> complex:
        """The velocity in the body frame: the last one believed, or else the assumed one."""
        return speed.value if speed else self.assumed

    def _step(
        self,
        last: OdometrySample,
        time: float,
        velocity: Velocity | None,
        attitude: Attitude | None,
    ) -> OdometrySample:
        # fmt: off
        sample = OdometrySample(
            time, velocity, attitude, self._carry(last, time), last.speed, last.compass,
            last.roll, last.pitch, last.climb, last.turn_rate, last.heading_then, last.noise,
            last.water_track,
        )
        # fmt: on
        if attitude:
            self._read_compass(sample, attitude)
        if velocity:
            self._read_velocity(sample, velocity)
        return sample

    def _read_velocity(self, sample: OdometrySample, velocity: Velocity) -> None:
        if velocity.water_track != sample.water_track and sample.speed:  # a step, and no spike
            sample.speed = replace(sample.speed, level=velocity.horizontal, suspects=())
        sample.velocity, sample.water_track = velocity, velocity.water_track
        self._read_dvl(sample, self._at_centre(sample, velocity), velocity.variance)

    def _read_compass(self, sample: OdometrySample, attitude: Attitude) -> None:
        yaw, sample.roll, sample.pitch = attitude
        before = sample.compass
        compass = sample.compass = self.compass_filter.clean(
            before, sample.time, cmath.rect(1.0, yaw)
        )
        if before is None or compass.suspects:
            return
        turn, span = cmath.phase(compass.value / before.value), sample.time - before.time
        sample.turn_rate += (turn - sample.turn_rate * span) / (
            span if span > TURN_LAG else TURN_LAG
        )
        if turn * turn > 4.0 * compass.jitter:
            sample.totals = sample.totals._replace(turned=sample.totals.turned + abs(turn))
        if self.learns and span > FRESH:
            angle = max(abs(turn) - math.sqrt(compass.jitter), 0.0)
            astray = abs(self.held(sample.speed)) * outages.unseen(before, compass)
            sample.totals = sample.totals.plus(0.5 * angle * astray**2)
        if before.suspects and is_step(before, compass, LEAST_STEP):
            totals = sample.totals
            sample.totals = totals._replace(
                heading_step=totals.heading_step + turn, steps=totals.steps + 1.0
            )
        if compass.owed:
            sample.totals = sample.totals.plus(0.0, compass.owed * self.held(sample.speed))

    def _at_centre(self, sample: OdometrySample, velocity: Velocity) -> complex:
        """The level velocity of the vehicle's centre, without what turning adds at the DVL."""
        ahead, sample.climb = velocity.horizontal, velocity.up
        if sample.roll or sample.pitch:
            ahead, sample.climb = level(ahead, sample.climb, sample.roll, sample.pitch)
        if (
            velocity.arm and sample.compass
        ):  # a turn shows in the DVL before the compass is believed
            facing = sample.compass.latest.value
            if sample.speed and sample.heading_then:
                turn = cmath.phase(facing / sample.heading_then)
                ahead -= 1j * velocity.arm * turn / (sample.time - sample.speed.latest.time)
            sample.heading_then = facing
        return ahead

    def _read_dvl(self, sample: OdometrySample, ahead: complex, variance: float) -> None:
        before = sample.speed
        speed = sample.speed = self.speed_filter.clean(before, sample.time, ahead)
        if speed.owed:
            sample.totals = sample.totals.plus(
                OWED_DOUBT * abs(speed.owed) ** 2, speed.owed * sample.heading
            )
        if not self.learns:
            sample.noise = variance  # as if read once a second, so that the rate does not matter
            return
        if before and speed.time > before.time + FRESH:
            change = max(abs(speed.value - before.value) - math.sqrt(speed.jitter), 0.0)
            sample.totals = sample.totals.plus((change * outages.unseen(before, speed)) ** 2 / 3.0)
        if before and before.suspects and sample.noise and not speed.suspects:
            self._note_jolt(sample, before, speed)
        if before and ahead == before.value != 0.0:  # no sensor repeats itself
            sample.noise = None
        else:
            sample.noise = max(variance, 0.25 * speed.jitter) * (speed.interval or 1.0)

    def _note_jolt(self, sample: OdometrySample, before: Signal, speed: Signal) -> None:
        change, totals = speed.value - before.level, sample.totals
        if abs(change) < MOST_JOLT and is_step(before, speed, LEAST_JOLT):
            velocity_step = totals.velocity_step + change * sample.heading
            sample.totals = totals._replace(velocity_step=velocity_step, steps=totals.steps + 1.0)

    def _carry(self, sample: OdometrySample, time: float) -> Increment:
        """The sums at a later time, with the knot's readings held until then."""
        totals, compass, span = sample.totals, sample.compass, time - sample.time
        if span > outages.LONGEST_GAP:
            return totals.plus(outages.CLOCK_STEP_DOUBT)
        if compass is None or not (sample.speed or self.assumed):
            began = min(self.began, sample.time)
            coasted = max(time - max(sample.time, began + outages.OUTAGE), 0.0)
            coasted = coasted if self.coasts and compass else 0.0
            added_variance = outages.blindness(time - coasted - began) - outages.blindness(
                sample.time - began
            )
            return totals._replace(
                time=totals.time + max(span, 0.0),
                added_variance=totals.added_variance + added_variance,
                coasted=totals.coasted + coasted * sample.heading,
            )
        heading, speed = compass.value, sample.speed
        velocity = (speed.value if speed else self.assumed) * heading
        squared, step = abs(velocity) ** 2, velocity * span
        along, across = self._added_variance(sample, compass, time, squared)
        axis = velocity * velocity / squared if squared > 1e-12 else 0.0
        doubled, out = heading * heading, outages.outage(speed, sample.time, time)
        sums = (
            totals.time + span,
            totals.displacement + step,
            totals.by_cos + step * heading.real,
            totals.by_sin + step * heading.imag,
            totals.turned,
            totals.added_variance + 0.5 * (along + across),
            totals.skew + 0.5 * (along - across) * axis,
            totals.by_cos_2 + step * doubled.real,
            totals.by_sin_2 + step * doubled.imag,
            totals.assumed_time + span if sample.noise is None else totals.assumed_time,
            totals.water_track + span if sample.water_track else totals.water_track,
            totals.coasted + heading * out if out else totals.coasted,
            totals.heading_step,
            totals.velocity_step,
            totals.steps,
        )
        return tuple.__new__(Increment, sums)  # a third of the constructor's cost

    def _added_variance(
        self, sample: OdometrySample, compass: Signal, time: float, squared_speed: float
    ) -> tuple[float, float]:
        """The variance that holding a knot's readings adds: along the track, and across it."""
        start, speed, span = sample.time, sample.speed, time - sample.time
        if sample.noise is None:
            along, across = ASSUMED_SURGE * squared_speed * span, 0.0
        else:
            along = across = sample.noise * span
        if self.learns:
            across += 0.5 * compass.jitter * squared_speed * compass.interval * span
        if speed and time - speed.time > FRESH:
            longest = (
                max(outages.OUTAGE, 2.5 * speed.interval) if self.coasts else outages.WALK_TIME
            )
            stale = outages.staleness(start - speed.time, time - speed.time, longest)
            stale *= outages.SPEED_WALK
            along, across = along + stale, across + 0.1 * stale
        if time - compass.time > FRESH:
            stale = outages.staleness(start - compass.time, time - compass.time, outages.WALK_TIME)
            stale *= outages.HEADING_WALK * squared_speed
            along, across = along + 0.1 * stale, across + stale
        return along, across
