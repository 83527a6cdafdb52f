"""Tells the files that the commands wrote from the user's own, which are never replaced.

A mission log has a list of its tables' checksums, because users write such tables too. So have the
results in formats that others write. The rest are known by how they begin.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from robust_cn.parameters.errors import InputError

CHECKSUMS = ".robust-cn.sha256"  # in the format of sha256sum
RESULT_CHECKSUMS = ".robust-cn-results.sha256"
SIMULATED_MARKER = "simulated.txt"
BEGINNING_SIZE = 4096  # bytes of a result that are compared

RESULTS = {
    "track.csv": rb"time,x,y,yaw,var_x,cov_xy,var_y[,\n]",
    "verdicts.csv": rb"time,leader,range,innovation,weight,verdict[,\n]",
    "summary.json": rb'\{\n  "format_version": \d+,\n  "filter": ',
    "comparison.csv": rb"filter,setting,runs,mean_error,",
    "report.html": rb'<!DOCTYPE html><html lang="en"><head>.*<title>robust_cn',
    "track.geojson": rb'\{"type": "FeatureCollection", "features": \[\{"type": "Feature", '
    rb'"geometry": \{"type": "LineString", "coordinates": \[\[',
}

# A log that `convert` wrote without checksums has these headers, and numbers of up to six decimals
# in their shortest form.
NUMBER = r"(-?\d+\.(0|\d{0,5}[1-9])|-?\d(\.\d)?e-0[56]|)"
CONVERTED = {
    "odometry.csv": (r"time,vx,vy,yaw(,depth)?(,water_track)?", rf"{NUMBER}(,{NUMBER})+(,1)?"),
    "ranges.csv": (
        r"time,leader,range,leader_x,leader_y(,leader_depth)?",
        rf"{NUMBER},.*(,{NUMBER}){{4}}",
    ),
    "fixes.csv": (r"time,x,y,sigma", rf"({NUMBER},){{3}}3\.0"),
    "truth.csv": (r"time,x,y", rf"{NUMBER}(,{NUMBER}){{2}}"),
    "datum.csv": (r"latitude,longitude", r"[-.\de]+,[-.\de]+"),
}


def require_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Raise InputError if one of these results would replace a file of the user's."""
    foreign = []
    for name in names:
        if (folder / name).is_file():
            with (folder / name).open("rb") as file:
                beginning = file.read(BEGINNING_SIZE)
            if beginning and not re.match(RESULTS[name], beginning, re.DOTALL):
                foreign.append(folder / name)
    refuse(foreign)


def require_own(paths: Iterable[Path]) -> None:
    """Raise InputError if one of these exists, and is not as `writing` left it."""
    existing = (path for path in paths if path.exists())
    refuse(e for e in existing if not (e.is_file() and _checksum_line(e) in _listed(e.parent)))


@contextmanager
def writing(paths: Sequence[Path]) -> Iterator[None]:
    """Write these files of one folder within it, so that a later command may replace them."""
    require_own(paths)
    folder, names = paths[0].parent, {path.name for path in paths}
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        lines = [each for each in _listed(folder) if each.partition("  ")[2] not in names]
        lines += [_checksum_line(path) for path in paths if path.is_file()]
        (folder / RESULT_CHECKSUMS).write_text("\n".join([*lines, ""]), "utf-8", "replace")


def _listed(folder: Path) -> list[str]:
    path = folder / RESULT_CHECKSUMS
    return path.read_text("utf-8", "replace").splitlines() if path.is_file() else []


def refuse(foreign: Iterable[Path]) -> None:
    if names := ", ".join(map(str, foreign)):
        raise InputError(
            f"{names} would be overwritten, and robust-cn did not write it, or it was changed "
            "since. Nothing was written; choose another --out"
        )


def own_tables(folder: Path) -> set[str]:
    """The names of a mission log's tables that a command wrote, and nobody has changed."""
    present = {name for name in CONVERTED if (folder / name).is_file()}
    if (folder / CHECKSUMS).is_file():
        listed = (folder / CHECKSUMS).read_text(errors="replace").splitlines()
        return {name for name in present if _checksum_line(folder / name) in listed}
    if (folder / SIMULATED_MARKER).is_file():
        return present - {"datum.csv"}
    converted = {name for name in present if _looks_converted(folder / name)}
    if not {"odometry.csv", "ranges.csv"} <= converted:
        return set()
    if "truth.csv" in converted and not ("fixes.csv" in converted and _starts_at_fix(folder)):
        converted.remove("truth.csv")
    return converted


def record_tables(folder: Path, names: Iterable[str]) -> None:
    lines = [_checksum_line(folder / name) + "\n" for name in names]
    (folder / CHECKSUMS).write_text("".join(lines))


def _checksum_line(path: Path) -> str:
    return f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}"


def _looks_converted(path: Path) -> bool:
    header, row = map(re.compile, CONVERTED[path.name])
    with path.open(encoding="utf-8", errors="replace", newline="\n") as file:
        lines = (line.removesuffix("\n") for line in file)
        return bool(header.fullmatch(next(lines, ""))) and all(map(row.fullmatch, lines))


def _starts_at_fix(folder: Path) -> bool:
    """Whether the only fix is the truth's first row, as `convert --truth` writes them."""
    fixes = (folder / "fixes.csv").read_text().splitlines()[1:]
    truth = (folder / "truth.csv").read_text().splitlines()[1:2]
    return fixes == [f"{row},3.0" for row in truth]
