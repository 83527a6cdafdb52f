"""Looks over the navigator's shoulder, and keeps the board of findings current."""

from __future__ import annotations

import math

from robust_cn.navigation.health import installation
from robust_cn.navigation.health.bearings import BearingCheck
from robust_cn.navigation.health.conventions import ConventionCheck
from robust_cn.navigation.health.depths import DepthCheck
from robust_cn.navigation.health.diagnosis import Diagnosis
from robust_cn.navigation.health.inputs import InputCheck
from robust_cn.navigation.health.position_jumps import PositionJumpCheck
from robust_cn.navigation.history.epochs import Epoch
from robust_cn.navigation.history.timeline import Timeline
from robust_cn.navigation.validation.drops import Drops
from robust_cn.navigation.validation.validator import Validator
from robust_cn.parameters import Parameters

INFER_EVERY = 60.0  # s
LASTING = 600.0  # s after which an inference that has ended is kept, if none has replaced it

# Under these, ranges disagree for a cause that is known, and what is learnt from them is not so.
UPSETTING = ("depth_implausible", "heading_convention", "velocity_frame", "fix_invalid")


class Monitor:
    """One for each start. Screening posts what it sees itself; this posts what takes a history."""

    def __init__(
        self, parameters: Parameters, drops: Drops, validator: Validator, timeline: Timeline
    ) -> None:
        self.finding_log, self.timeline = drops.finding_log, timeline
        self.inputs = InputCheck(parameters, drops, validator, timeline)
        self.depths = DepthCheck(drops, timeline)
        self.conventions = ConventionCheck(validator, self.inputs.names)
        self.bearings = BearingCheck(drops.finding_log)
        self._leaps = PositionJumpCheck() if parameters["filter"] == "auto" else None
        self.quiet = False  # whether inferences, which may yet be withdrawn, are not warned of
        self._inferred: dict[tuple[str, str], float] = {}  # since when each has been posted
        self._next = -math.inf

    def check(self, time: float, final: bool = False) -> None:
        """`time` is the present; while all odometry is silent, it lies beyond the last reading."""
        epoch = self.timeline.epoch(time)
        if self.timeline.odometry.samples:
            self.depths.check(time)
            self.inputs.check(time, epoch, final)
        if epoch.belief is not None and (time >= self._next or final):
            self._next = time + INFER_EVERY
            self._infer(time, epoch)

    def settled(self, epoch: Epoch) -> None:
        """A correction whose verdict is final."""
        self.inputs.note(epoch)
        self.conventions.note(epoch)
        self.bearings.note(epoch)

    def close(self) -> None:
        """The navigator starts again, and what it had found no longer holds."""
        for finding in self.finding_log.live:
            self.finding_log.clear(finding.kind, finding.about)

    def _infer(self, time: float, epoch: Epoch) -> None:
        posterior = epoch.estimator.posterior(epoch.belief)
        found: list[Diagnosis] = self.conventions.check(time, posterior)
        others = [
            each for each in self.finding_log.live if (each.kind, each.about) not in self._inferred
        ]
        upset = found or any(each.kind in UPSETTING for each in others)
        if not upset:
            found = installation.infer(posterior, epoch, self.inputs.names, self._inferred.keys())
            if self._leaps and (leaps := self._leaps.check(epoch)) and not (found or others):
                found = leaps
        now = {(each.kind, each.about): each for each in found}
        for key, since in list(self._inferred.items()):
            if key not in now:
                del self._inferred[key]
                replaced = upset or now.keys() - self._inferred.keys()
                lasted = time - since > LASTING and not replaced
                (self.finding_log.clear if lasted else self.finding_log.withdraw)(*key)
        for key, each in now.items():
            self._inferred.setdefault(key, time)
            self.finding_log.post(
                each.kind, each.about, each.message, time, each.size, each.grave, self.quiet
            )
