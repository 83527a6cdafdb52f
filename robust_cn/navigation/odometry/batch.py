"""Dead reckoning over many regular rows of a log at once.

The result is that of `Integrator.step` on each row. The formulas are shared with it, and the few
rows that need more, as at the end of a manoeuvre, are left to it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.continuity import Limits
from robust_cn.navigation.odometry import integration
from robust_cn.navigation.odometry.despike import NOISE_WINDOW, Despiker, Signal
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment, from_row, held_motion
from robust_cn.navigation.odometry.integration import Integrator, OdometrySample
from robust_cn.navigation.odometry.outages import MAX_FRESH_AGE
from robust_cn.navigation.readings import Attitude, Velocity

STEPS = Increment._fields.index("steps")


class SignalColumns:
    """A signal before the first row, at the index 0, and after each."""

    def __init__(self, despiker: Despiker, first: Signal, times: Array, readings: Array) -> None:
        self.time, self.value = np.append(first.time, times), np.append(first.value, readings)
        self.interval = np.append(first.interval, np.diff(self.time))
        steps, changes = abs(np.diff(self.value)), despiker.typical_rate * self.interval[1:]
        rows = zip(readings.tolist(), (steps**2).tolist(), (changes**2).tolist(), strict=True)
        self._signals = {0: first}  # those that `clean` has given; `_signal` makes the others
        signal, states = first, [first.level, first.mean_square_step]
        while len(states) // 2 <= len(times):
            if signal.suspects or signal.steps < NOISE_WINDOW:
                next(rows)
            else:
                despiker.accept(signal, rows, states)
            if (index := len(states) // 2) <= len(times):
                before = self._signal(index - 1, *states[-2:])
                signal = despiker.clean(before, self.time.item(index), self.value.item(index))
                states += signal.level, signal.mean_square_step
                self._signals[index] = signal
        self._levels, self.mean_square_step = np.array(states[::2]), np.array(states[1::2])
        indices, signals = list(self._signals), self._signals.values()
        self.suspect, self.corrected = np.zeros((2, len(self.time)), bool)
        self.suspect[indices] = [bool(each.suspects) for each in signals]
        self.corrected[indices] = [bool(each.correction) for each in signals]
        self.time[indices] = [each.time for each in signals]
        self.value[indices] = [each.value for each in signals]
        self.interval[indices] = [each.interval for each in signals]
        self.scatter = self.mean_square_step * self.interval

    def irregular(self, times: Array, limits: Limits) -> Array:
        """For each row: whether it ends a run of suspects that may have been more than spikes."""
        stepped = self.suspect[:-1] & (abs(np.diff(self.value)) > limits.size)
        return stepped | self.corrected[1:] | (times - self.time[:-1] > MAX_FRESH_AGE)

    def __getitem__(self, index: int) -> Signal:
        return self._signal(index, self._levels.item(index), self.mean_square_step.item(index))

    def _signal(self, index: int, level: complex, mean_square_step: complex) -> Signal:
        if index in self._signals:
            return self._signals[index]
        time, interval, value = self.time.item(index), self.interval.item(index), self.value.item
        noise = mean_square_step.real, NOISE_WINDOW
        return Signal(time, value(index), level, value(index - 1), interval, *noise)


class Batch:
    """The samples that follow `last`, each with a level velocity and a yaw.

    `last` must satisfy `can_follow`, and no row may come more than MAX_FRESH_AGE after another.
    """

    def __init__(
        self,
        integrator: Integrator,
        last: OdometrySample,
        times: Sequence[float],
        velocities: Sequence[complex],
        yaws: Sequence[float],
    ) -> None:
        self.last, self.times, self.velocities, self.yaws = last, times, velocities, yaws
        assert last.speed
        assert last.compass
        self.time, readings = np.array(times), np.array(velocities)
        headings = np.exp(1j * np.array(yaws))
        speed = SignalColumns(integrator.speed_filter, last.speed, self.time, readings)
        compass = SignalColumns(integrator.compass_filter, last.compass, self.time, headings)
        self.heading, self._speeds, self._compasses = compass.value[1:], speed, compass

        turns, rate = np.angle(compass.value[1:] / compass.value[:-1]), last.turn_rate
        turn_rates = [
            rate := integration.smoothed_turn_rate(rate, turn, span)
            for turn, span in zip(turns.tolist(), np.diff(compass.time).tolist(), strict=True)
        ]
        noise = integration.SPEED_NOISE_SHARE * speed.scatter * integrator.learns
        self._turn_rates, self._noises = np.array(turn_rates), noise[1:]
        self._repeats = repeats = (speed.value[:-1] == readings) & integrator.learns

        span, velocity = np.diff(self.time, prepend=last.time), (speed.value * compass.value)[:-1]
        along = noise[:-1] * span
        sideways = integration.HEADING_NOISE_SHARE * compass.scatter[:-1] * abs(velocity) ** 2
        across = along + sideways * span * integrator.learns
        held = held_motion(
            NO_MOTION, span, velocity, compass.value[:-1], 0j, along, across, last.water_track
        )
        change = speed.value[:-1] * np.diff(compass.value)
        increments = integrator.with_turn(held, turns, compass.mean_square_step[1:], change)
        self.totals = np.zeros((len(times), len(NO_MOTION)), complex)
        for index, column in enumerate(increments):
            self.totals[:, index] = column

        irregular = speed.irregular(self.time, integrator.velocity_limits)
        irregular |= compass.irregular(self.time, integrator.heading_limits)
        irregular[1:] |= repeats[:-1]
        for row in np.flatnonzero(irregular[1:]).tolist():
            before = self._sample(row, NO_MOTION)
            after = integrator.step(before, times[row + 1], *self._readings(row + 1))
            self.totals[row + 1] = after.totals
        self.totals[0] = integrator.step(last, times[0], *self._readings(0)).totals
        self.totals.cumsum(axis=0, out=self.totals)

    @staticmethod
    def can_follow(last: OdometrySample, time: float, water_track: bool) -> bool:
        """Whether both signals are regular at `last`, for a first row at this time."""
        return (last.roll, last.pitch, last.water_track) == (0.0, 0.0, water_track) and all(
            signal
            and 0.0 < signal.interval <= MAX_FRESH_AGE
            and 0.0 < time - signal.latest.time <= MAX_FRESH_AGE
            for signal in (last.speed, last.compass)
        )

    def sample(self, row: int) -> OdometrySample:
        return self._sample(row, from_row(self.totals[row]))

    def steps(self, row: int) -> float:
        return float(self.totals.item(row, STEPS).real)

    def _readings(self, row: int) -> tuple[Velocity, Attitude]:
        velocity = Velocity(self.velocities[row], 0.0, 0.0, 0j, self.last.water_track)
        return velocity, Attitude(self.yaws[row])

    def _sample(self, row: int, totals: Increment) -> OdometrySample:
        # fmt: off
        return OdometrySample(
            self.times[row], *self._readings(row), totals, self._speeds[row + 1],
            self._compasses[row + 1], 0.0, 0.0, 0.0, self._turn_rates.item(row), 0j,
            None if self._repeats[row] else self._noises.item(row), self.last.water_track,
        )
        # fmt: on
