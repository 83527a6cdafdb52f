"""Diagnoses a mounting offset or a wrong convention when most bearings are rejected."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robust_cn.navigation.estimates import Verdict
from robust_cn.navigation.history.epochs import Epoch
from robust_cn.navigation.validation.finding_log import FindingLog

WINDOW_SIZE = 60  # bearings kept for the diagnosis
MIN_BEARINGS = 25  # needed before the first diagnosis
MIN_RESULTANT_LENGTH = 0.7  # the mean resultant length above which angles count as concentrated
KINDS = ("bearing_convention", "bearing_offset")
CHECK_INTERVAL = 5  # bearings between diagnoses
FAULT_WEIGHT = 0.35  # the mean weight at or below which a finding is posted
CLEAR_WEIGHT = 0.6  # the mean weight above which it clears; the gap gives hysteresis
OFFSET_PREFERENCE = 0.1  # resultant length by which a reversed sense must beat an offset


class BearingCheck:
    def __init__(self, finding_log: FindingLog) -> None:
        self.finding_log = finding_log
        self._verdicts: deque[Verdict] = deque(maxlen=WINDOW_SIZE)
        self._count = 0

    def note(self, epoch: Epoch) -> None:
        verdict = epoch.verdict
        if verdict and verdict.bearing and math.isfinite(verdict.innovation):
            self._verdicts.append(verdict)
            self._count += 1
            if self._count >= MIN_BEARINGS and self._count % CHECK_INTERVAL == 0:
                self._diagnose()

    def _diagnose(self) -> None:
        rows = np.array([(each.measured, each.innovation, each.weight) for each in self._verdicts])
        measured, innovation, weight = rows.T
        if weight.mean() > FAULT_WEIGHT:
            if weight.mean() > CLEAR_WEIGHT:
                for kind in KINDS:
                    self.finding_log.clear(kind, "bearing")
            return
        # Mean resultant vectors: of measured − predicted, which a mounting offset keeps constant,
        # and of measured + predicted, which a reversed sense keeps constant.
        turned = np.exp(1j * innovation).mean()
        mirrored = np.exp(1j * (2 * measured - innovation)).mean()
        kind, size = "bearing_convention", None
        if abs(turned) > max(MIN_RESULTANT_LENGTH, abs(mirrored) - OFFSET_PREFERENCE):
            kind, size = "bearing_offset", float(np.angle(turned))
            text = (
                f"Bearings are {math.degrees(size):+.0f}° off, and are not used. Set range.rpy_deg"
                " to the head's mounting. If it is right, check range.bearing_sense."
            )
        elif abs(mirrored) > MIN_RESULTANT_LENGTH:
            text = "Bearings turn the wrong way, and are not used. Change range.bearing_sense: "
            text += "to the navigator, a bearing is positive to port."
        else:
            text = "Bearings do not follow the leader, and are not used. Check their unit, with "
            text += "range.bearing_scale, and that they are from the vehicle's bow."
        for other in set(KINDS) - {kind}:
            self.finding_log.withdraw(other, "bearing")
        self.finding_log.post(kind, "bearing", text, self._verdicts[0].time, size)
