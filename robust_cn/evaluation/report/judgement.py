"""Whether a track can be trusted, in a sentence. It needs no truth, but uses one if there is."""

from __future__ import annotations

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from robust_cn.evaluation.replay import ACCURACY_SHARE, Run

MIN_COVERAGE = 0.75  # of the truth by the 95% ellipse, for a track to be trusted
MIN_USED = 0.3  # of the ranges
UNTRUSTED = "Do not trust this track:"


class Judgement(NamedTuple):
    style: str  # good, care or bad
    head: str
    reason: str


def judge(run: Run) -> Judgement:
    radius, heard = run.track.radius_95, len(run.verdicts)
    used = sum(each.weight > 0.5 for each in run.verdicts)
    kinds = list(dict.fromkeys(each.kind for each in run.findings))
    claim = f"mostly within {_metres(np.median(radius))}, and at the end {_metres(radius[-1])}"
    grave, coverage = (
        [each.kind for each in run.findings if each.grave],
        run.errors.scores().get("coverage_95"),
    )

    objections = []
    if grave:
        objections.append(f"the navigator cannot make up for the finding {_listed(grave)}")
    if coverage is not None and coverage < MIN_COVERAGE:
        objections.append(f"the truth was in its 95% ellipse only {coverage:.0%} of the time")
    if 0 < used < MIN_USED * heard:
        objections.append(f"only {used} of {heard} ranges agree with it")
    if objections:
        none = "" if used else "no range was used, and "
        return Judgement("bad", UNTRUSTED, f"{none}{', and '.join(objections)}.")
    if not used:
        others: dict[str, Sized] = {
            "fixes": run.mission_history.fixes,
            "bearings": [e for e in run.bearings if e.weight > 0.5],
        }
        aids = " and ".join(name for name, some in others.items() if len(some) > 1)
        what = f"dead reckoning with {aids}" if aids else "dead reckoning alone"
        of = f", of {heard} that came" if heard else ""
        return Judgement(
            "care" if aids else "bad", f"No range was used{of}:", f"this is {what}, {claim}."
        )
    if kinds:
        text = f"it claims to be {claim}, but see the findings: {_listed(kinds)}."
        return Judgement("care", "Use this track with care:", text)
    if radius[-1] > run.parameters["warn_radius"]:
        return Judgement("care", "Use this track with care:", f"it is {claim}.")
    if run.filter != "auto":
        text = f"it claims to be {claim}, but {run.filter} does not look for steady faults."
        return Judgement("care", "Nothing wrong was found:", text)
    text = f"nothing wrong was found, {used} of {heard} ranges agree with it, and it is {claim}"
    text += ", if the leaders' positions and the depths are right."
    return Judgement("good", "This track can be trusted:", text)


def judge_need(run: Run, need: float) -> Judgement:
    """A track passes if it can be trusted, and both its own figure and any truth meet the need."""
    figures = f"its accuracy is {run.accuracy:.1f} m, and {need:g} m is needed"
    missed = np.quantile(run.errors.distance, ACCURACY_SHARE) if len(run.errors.time) else 0.0
    if run.accuracy > need:
        return Judgement("bad", "Fail:", f"{figures}.")
    if missed > need:
        return Judgement("bad", "Fail:", f"{figures}, but by the truth it is {missed:.1f} m.")
    if judge(run).head == UNTRUSTED:
        return Judgement("bad", "Fail:", f"{figures}, but the track cannot be trusted.")
    return Judgement("good", "Pass:", f"{figures}.")


def _metres(radius: float) -> str:
    return f"{radius:.{int(radius < 10.0)}f} m"


def _listed(kinds: list[str]) -> str:
    names = [each.replace("_", " ") for each in kinds]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
