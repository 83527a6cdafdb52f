"""The report of one replay: can it be trusted, what went wrong, and what is to be changed?"""

from __future__ import annotations

import math
from datetime import datetime, timezone
from pathlib import Path

from robust_cn.evaluation.calibration import parameter_file, settings
from robust_cn.evaluation.replay import Run
from robust_cn.evaluation.report import page
from robust_cn.evaluation.report.chart import chart
from robust_cn.evaluation.report.history import history
from robust_cn.evaluation.report.judgement import judge
from robust_cn.evaluation.scores import SCORES
from robust_cn.logs.config import version
from robust_cn.navigation.models.errors import ERRORS
from robust_cn.parameters import DECLARED

UTC_STAMPS = (6e8, 5e9)  # s since 1970 between which a stamp is taken for UTC
QUANTITIES = {each.name: each for error in ERRORS for each in error.quantities}


def write_report(path: Path, name: str, run: Run, baseline: Run | None) -> None:
    style, head, reason = judge(run)
    sections = [
        page.box(f"verdict {style}", head, reason),
        _findings(run),
        _calibration(run),
        _mission(run),
        chart(run, baseline),
        history(run),
        _learnt(run),
        _scores(run, baseline),
        _counts(run),
    ]
    page.write_page(path, f"robust_cn: {name}", sections)


def _findings(run: Run) -> str:
    boxes = []
    for each in sorted(run.findings, key=lambda each: not each.grave):
        when = "".join(
            f", {word} {_moment(run, time)}"
            for word, time in (("from", each.since), ("until", each.until))
            if time is not None
        )
        style = "bad" if each.grave else "care"
        boxes.append(page.box(style, f"{each.kind} ({each.about}{when})", each.message))
    return page.section("Findings", *boxes or [page.note("None.")])


def _calibration(run: Run) -> str:
    if run.filter != "auto":
        return page.section("Before the next dive", page.note("Run `robust-cn calibrate` on it."))
    found = settings(run, run.parameters)
    values = [each for each in found if each.value is not None]
    return page.section(
        "Before the next dive",
        page.code(parameter_file({}, values)) if values else "",
        *(
            page.note(f"`{each.name}` is left alone: {each.remark}.")
            for each in found
            if each.value is None
        ),
        page.note(
            "`robust-cn calibrate` refines these in a second pass, and writes the whole file."
        ),
    )


def _mission(run: Run) -> str:
    track, depths = run.track, run.mission_history.depths
    rows = []
    for name, row in (("start", 0), ("end", -1)):
        x, y, time = track.x[row], track.y[row], track.time[row]
        place = f"{x:.1f} m east, {y:.1f} m north"
        if run.datum:
            latitude, longitude = run.datum.to_globe(x, y)
            place = f"{latitude:.6f}°, {longitude:.6f}° ({place})"
        rows.append(
            [name, _utc(time, "%Y-%m-%d %H:%M:%S UTC") or f"{time:.1f} s on the log's clock"]
        )
        rows.append([f"{name} position", f"{place}, within {track.radius_95[row]:.1f} m at 95%"])
    if run.smoothed and run.filter == "auto" and run.smoother != "batch":
        rows.append(["smoother", "one pass back over the filter's track, and no batch solution"])
    if not run.datum:
        rows.append(["latitude, longitude", "not known: set the parameter datum"])
    kind = "smoothed over the whole log" if run.smoothed else "as the node would have published it"
    rows += [
        ["track", f"{track.length:.0f} m in {(track.time.max() - track.time.min()) / 60:.1f} min"],
        [
            "depth",
            f"{depths[-1]:.1f} m at the end, {max(depths):.1f} m at most" if depths else "none",
        ],
        ["filter", f"{run.filter}, {kind}"],
        ["version", version()],
    ]
    changed = [
        [name, list(value) if isinstance(value, tuple) else value]
        for name, value in run.parameters.items()
        if name in DECLARED and value != DECLARED[name].default
    ]
    parameters = page.table(["parameter", "in place of its default"], changed)
    return page.section(
        "The mission", page.table([], rows), parameters or page.note("All parameters are defaults.")
    )


def _learnt(run: Run) -> str:
    rows = []
    for each in run.learnt:
        _, name, unit, factor = QUANTITIES[each.name]
        value, sigma = factor * each.value, max(factor * each.sigma, 1e-3)
        digits = max(1 - math.floor(math.log10(sigma)), 0)
        figure = f"{value:+.{digits}f} ± {sigma:.{digits}f}{unit}"
        name = f"{each.leader}: {name}" if each.leader else name
        rows.append([name, figure if each.shown else "the run could not show it"])
    return page.section("What was learnt", page.table(["", "at the end, ± 1σ"], rows))


def _scores(run: Run, baseline: Run | None) -> str:
    runs = [each for each in (run, baseline) if each and len(each.errors.time)]
    scores = [each.errors.scores() for each in runs]
    rows = [
        [name, *(form.format(each[key]) for each in scores)] for key, (name, form) in SCORES.items()
    ]
    header = ["", *(each.filter for each in runs)]
    return page.section("Against the truth", page.table(header, rows)) if runs else ""


def _counts(run: Run) -> str:
    summary = run.summary()
    rows = [[f"ranges {name}", count] for name, count in summary["verdicts"].items()]
    rows += [[f"bearings {name}", count] for name, count in summary["bearing_verdicts"].items()]
    for source, causes in run.dropped.items():
        rows += [[f"dropped from {source}: {cause}", count] for cause, count in causes.items()]
    return page.section("Readings", page.table([], rows))


def _utc(time: float, form: str) -> str:
    dated = UTC_STAMPS[0] < time < UTC_STAMPS[1]
    return datetime.fromtimestamp(time, timezone.utc).strftime(form) if dated else ""


def _moment(run: Run, time: float) -> str:
    minutes = max(time - run.track.time[0], 0.0) / 60.0
    return f"{minutes:.1f} min{_utc(time, ' = %H:%M:%S UTC')}"
