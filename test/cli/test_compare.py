import csv
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from support import draw, mean_error, require, run


def rows(folder="out"):
    lines = Path(folder, "comparison.csv").read_text().splitlines()
    return [row | {"ms_per_range": None} for row in csv.DictReader(lines)]


def test_draws_of_a_scenario_are_averaged(command, log):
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


@pytest.fixture
def browser(tmp_path):
    from selenium import webdriver

    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    require(binary and driver, "chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-sync disable-component-update"
    for flag in [
        *flags.split(),
        "disable-background-networking",
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def test_both_reports_show_in_a_browser_at_laptop_and_phone_width(browser, command, log):
    command("replay", log, "--out", "one")
    command("compare", log, "--out", "many")
    for folder, plots in (("one", 6), ("many", 3)):
        for width in (1366, 375):
            screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            browser.get(Path(folder, "report.html").resolve().as_uri())
            ask = browser.execute_script
            drawn = ask("return [...document.images].map(each => each.naturalWidth && each.width)")
            assert len(drawn) == plots
            assert min(drawn) > 300
            assert ask("return document.documentElement.scrollWidth") <= width
            assert ask("return performance.getEntriesByType('resource').length") == 0
            assert "mean error" in ask("return document.body.innerText")
