"""The recent corrections in order of time, each with the belief that follows from it.

An out-of-sequence reading discards the epochs after it, which are recomputed when next needed. The
result thus depends on which readings have arrived, and not on their order of arrival.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from robust_cn.navigation.estimates import Estimate, Kinematics
from robust_cn.navigation.estimators.interface import Estimator
from robust_cn.navigation.history.corrector import Corrector
from robust_cn.navigation.history.depths import Depths
from robust_cn.navigation.history.epochs import NEVER, RANKS, Correction, Epoch, Key, Rank
from robust_cn.navigation.history.leaders import Leaders
from robust_cn.navigation.history.track import CompactColumns, PoseInputs
from robust_cn.navigation.odometry.increment import NO_MOTION
from robust_cn.navigation.odometry.preintegration import Odometry
from robust_cn.navigation.readings import Bearing, Range, Start
from robust_cn.navigation.validation.causes import Cause
from robust_cn.parameters import limits

# s; the motion model takes an increment as straight, so longer ones are split
LONGEST_INCREMENT = 30.0
GEOMETRY_TIME_CONSTANT = 300.0  # s: decay time of the line-of-sight statistics
LOOKBACK_TIME = 10.0  # s of readings before a correction that its update may need
THINNING_INTERVAL = 15  # epochs between reductions of the stored beliefs
THINNING_WINDOW = 60  # earlier epochs that are then reduced again
RETAINED_FIXES = 100  # how many of the latest fixes `shed_fixes` keeps
KEY = attrgetter("key")


class Timeline:
    def __init__(self, estimator: Estimator[object], odometry: Odometry, leaders: Leaders) -> None:
        self.estimator, self.odometry, self.leaders = estimator, odometry, leaders
        self.depths = Depths()
        self._corrector = Corrector(odometry, self.depths, leaders)
        self.keys: list[Key] = []
        self.corrections: dict[Key, Correction] = {}
        self.waiting: set[Key] = set()  # ranges whose leader has no position yet
        self.epochs = [Epoch(Key(-math.inf, Rank.BEFORE), NO_MOTION, None, estimator)]
        self.past: list[CompactColumns] = []  # settled odometry, if `settle` is to keep it
        self._thinned = 0
        self._next_epoch_time = -math.inf  # no new epoch is needed before this time

    def add(self, correction: Correction) -> Cause | None:
        leader = correction.leader if isinstance(correction, Range | Bearing) else ""
        key = Key(correction.time, RANKS[type(correction)], leader)
        if key in self.corrections:
            if not _supersedes(correction, self.corrections[key]):
                return Cause.DUPLICATE
            self.keys.remove(key)
        elif len(self.keys) >= limits.CORRECTIONS:
            return Cause.BACKLOG
        if leader and self.leaders.locate(leader, correction.time) is None:
            if len(self.waiting) >= limits.WAITING_RANGES:
                return Cause.BACKLOG
            self.waiting.add(key)
        self.keys.insert(bisect_left(self.keys, key), key)
        self.corrections[key] = correction
        self.rewind(key)
        return None

    def shed_fixes(self, time: float) -> int:
        """Discard all but the latest fixes before `time`. Returns how many were discarded."""
        shed = {
            *[key for key in self.keys if key.rank == Rank.FIX and key.time < time][
                :-RETAINED_FIXES
            ]
        }
        if shed:
            self.keys = [key for key in self.keys if key not in shed]
            self.corrections = {key: self.corrections[key] for key in self.keys}
            self.rewind(min(shed))
        return len(shed)

    def rewind(self, key: Key) -> None:
        """Discard the epochs from `key` on."""
        epochs = self.epochs
        while len(epochs) > 1 and epochs[-1].key >= key:
            epochs.pop()
        self._next_epoch_time = -math.inf

    def motion_changed(self, time: float) -> None:
        """Invalidate the epochs that depend on new odometry or depth at `time`."""
        if time == self.odometry.began:
            time = -math.inf  # the running totals count from the first reading
        last, samples = self.epochs[-1], self.odometry.samples
        if time <= last.key.time:
            self.rewind(Key(time, Rank.BEFORE))
        elif samples and samples.steps(-1) != last.totals.steps:
            self._next_epoch_time = -math.inf

    def leader_changed(self, name: str, time: float) -> None:
        index = bisect_left(self.keys, Key(self.leaders.affects_from(name, time), Rank.AFTER))
        affected = [key for key in self.keys[index:] if key.leader == name]
        if affected:
            self.rewind(affected[0])
            self.waiting -= {key for key in affected if self.leaders.locate(name, key.time)}

    def set_beacons(self, beacons: Iterable[tuple[str, float, float, float]]) -> None:
        self.leaders.set_beacons(beacons)
        if affected := [key for key in self.keys if key.leader in self.leaders.beacons]:
            self.rewind(affected[0])
            self.waiting.difference_update(affected)

    def epoch(self, time: float) -> Epoch:
        """The last epoch at or before `time`."""
        epochs = self.epochs
        if time >= self._next_epoch_time:
            self._advance(time)
        if time >= epochs[-1].key.time:
            return epochs[-1]
        return epochs[max(bisect_right(epochs, (time, Rank.AFTER), key=KEY) - 1, 0)]

    def shares(self, times: Sequence[float], first: int, end: int) -> list[tuple[Epoch, int, int]]:
        """Split `times[first:end]` by epoch: each that has a belief, with its own first and end."""
        found = []
        while end > first:
            epoch = self.epoch(times[end - 1])
            begin = bisect_left(times, epoch.key.time, first, end - 1)
            found.append((epoch, begin, end))
            end = begin
        return [each for each in reversed(found) if each[0].belief is not None]

    def moment(self, time: float) -> PoseInputs | None:
        epoch = self.epoch(time)
        if epoch.belief is None:
            return None
        sample = self.odometry.sample(time)
        totals = sample.totals if sample.time == time else self.odometry.totals(time)
        return PoseInputs(time, epoch.prediction, epoch.totals, totals, sample.heading)

    def estimate(self, time: float) -> Estimate | None:
        moment = self.moment(time)
        return moment.estimate() if moment else None

    def kinematics(self, estimate: Estimate) -> Kinematics:
        sample, errors = self.odometry.sample(estimate.time), estimate.errors
        velocity = self.odometry.held(sample.speed) * cmath.rect(1.0, estimate.yaw)
        if errors:
            velocity /= 1.0 + errors.speed_scale
            velocity += complex(errors.current_east, errors.current_north)
        variance = self.odometry.velocity_variance(estimate.time)
        return Kinematics(
            sample.roll, sample.pitch, velocity, sample.climb, sample.turn_rate, variance
        )

    def settle(
        self, time: float, report: Callable[[Epoch], None], keep: bool, thin: bool = True
    ) -> None:
        """Report the epochs up to `time`, which are now final. Unless `keep`, discard them.

        A thinned epoch gives no more estimates.
        """
        last = self.epoch(time)
        count = bisect_right(self.keys, last.key)
        settled = self.keys[:count]
        if settled:
            first = bisect_left(self.epochs, settled[0], key=KEY)
            for epoch in self.epochs[first : bisect_right(self.epochs, last.key, key=KEY)]:
                if self.corrections.pop(epoch.key, None):
                    report(epoch)
            del self.keys[:count]
            self.waiting.difference_update(settled)
        samples, needed = self.odometry.samples, self.odometry.needed_from(time - LOOKBACK_TIME)
        if keep and needed:
            self.past.append(CompactColumns.of(samples.columns(needed)))
        del samples[:needed]
        self.depths.forget(time - LOOKBACK_TIME)
        self.leaders.forget(time - LOOKBACK_TIME)
        if keep:
            self._thin(bisect_left(self.epochs, last.key, key=KEY) if thin else 0)
        else:
            del self.epochs[: bisect_left(self.epochs, last.key, key=KEY)]

    def _thin(self, last: int) -> None:
        """Periodically reduce the beliefs up to index `last` to what the smoother needs."""
        if last - self._thinned >= THINNING_INTERVAL:
            recent = self.epochs[max(self._thinned - THINNING_WINDOW, 0) : last + 1]
            recent = [epoch for epoch in recent if epoch.belief is not None]
            beliefs = self.estimator.thin([epoch.belief for epoch in recent]) if recent else []
            for epoch, belief in zip(recent, beliefs, strict=True):
                epoch.belief = belief
            self._thinned = last

    def _advance(self, time: float) -> None:
        """Run the prediction and update steps of every epoch up to `time`."""
        while True:
            last = self.epochs[-1]
            index = bisect_right(self.keys, last.key)
            key = self.keys[index] if index < len(self.keys) else NEVER
            began = last.key.time if last.key.time > -math.inf else self.odometry.began
            cut = self.odometry.first_at(began + LONGEST_INCREMENT)
            cut = min(cut, self.odometry.first_step(last.totals))
            if min(key.time, cut) > time or min(key.time, cut) == math.inf:
                self._next_epoch_time = (
                    min(key.time, cut, began + LONGEST_INCREMENT) if began < math.inf else -math.inf
                )
                return
            epoch = self._propagate(last, Key(cut, Rank.PREDICTION_ONLY) if cut < key.time else key)
            if epoch.key is key:
                self._corrector.correct(epoch, self.corrections[key])
            self.epochs.append(epoch)

    def _propagate(self, last: Epoch, key: Key) -> Epoch:
        totals, belief = self.odometry.totals(key.time), last.belief
        drift_variance = (
            self.odometry.drift_variance(key.time, totals.time - last.totals.time)
            if key.rank == Rank.FIX
            else 0.0
        )
        if belief is not None:
            increment = (
                totals.plus(drift_variance).since(last.totals)
                if last.key.time < key.time
                else NO_MOTION
            )
            belief = self.estimator.predict(
                belief, increment if increment.added_variance >= 0.0 else NO_MOTION
            )
        decay = math.exp((last.totals.time - totals.time) / GEOMETRY_TIME_CONSTANT)
        count, axis = decay * last.sight_count, decay * last.sight_axis
        return Epoch(
            key=key,
            totals=totals,
            belief=belief,
            estimator=self.estimator,
            record=last.record,
            sight_count=count,
            sight_axis=axis,
            drift_variance=drift_variance,
        )


def _supersedes(new: Correction, old: Correction) -> bool:
    """Whether `new` replaces `old`, which has the same key. Only a different start does."""
    if not (isinstance(new, Start) and isinstance(old, Start)):
        return False
    return (new.position, new.covariance) != (old.position, old.covariance)
