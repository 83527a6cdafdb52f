import csv
from pathlib import Path

import numpy as np
import pytest

from support import draw, mean_error, run


def rows(folder="out"):
    lines = Path(folder, "comparison.csv").read_text().splitlines()
    return [row | {"ms_per_range": None} for row in csv.DictReader(lines)]


def test_runs_of_a_scenario_are_averaged(command, log):
    printed = command(
        "compare", "short.yaml", "--out", "out", "--filters", "ekf,auto", "--runs", 3
    ).out
    for row, name in zip(rows(), ("ekf", "auto"), strict=True):
        errors = [
            mean_error(run(draw("lake", seed, duration=600), filter=name)) for seed in range(3)
        ]
        assert (row["filter"], float(row["mean_error"])) == (
            name,
            pytest.approx(np.mean(errors), abs=1e-3),
        )
        assert f"{np.mean(errors):.2f} m" in printed


def test_sweep_on_a_log(command, log):
    command("compare", log, "--out", "out", "--filters", "sekf", "--sweep", "sekf.range_dof=3,30")
    expected = [mean_error(run(log, filter="sekf", sekf__range_dof=dof)) for dof in (3, 30)]
    assert [float(row["mean_error"]) for row in rows()] == pytest.approx(expected, abs=1e-3)
    assert [row["setting"] for row in rows()] == ["sekf.range_dof=3", "sekf.range_dof=30"]


def test_log_without_a_truth_is_refused(command, log):
    (log / "truth.csv").unlink()
    assert "needs a truth" in command("compare", log, "--filters", "ekf", status=2).err


def test_dask_cluster_gives_the_same_results(command, log):
    from distributed import LocalCluster

    options = ["compare", "short.yaml", "--filters", "sekf,auto", "--runs", 2]
    command(*options, "--out", "here")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command(*options, "--out", "out", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert rows() == rows("here")
