"""Simulate a mission from a scenario, and write it as a mission log or a bag."""

from __future__ import annotations

import argparse
from pathlib import Path

from robust_cn.cli import common
from robust_cn.logs.ownership import SIMULATED_MARKER
from robust_cn.parameters.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a name such as lake, or a YAML file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="LOG", help="the folder to write"
    )
    parser.add_argument(
        "--seed", type=common.at_least(0), default=0, metavar="N", help="the random seed (0)"
    )
    parser.add_argument("--bag", action="store_true", help="write a ROS 2 bag, in MCAP")


def run(options: argparse.Namespace) -> None:
    from robust_cn.logs.mission import LAYOUT, write_mission
    from robust_cn.simulation.scenario import load_scenario
    from robust_cn.simulation.simulate import simulate

    out = options.out
    mission = simulate(load_scenario(options.scenario), options.seed)
    if options.bag:
        from robust_cn.logs.bag_writer import write_bag
        from robust_cn.simulation.messages import messages

        write_bag(out, messages(mission))
    else:
        if (
            any((out / f"{name}.csv").exists() for name in LAYOUT)
            and not (out / SIMULATED_MARKER).exists()
        ):
            raise InputError(f"{out} holds a log that was not simulated; choose another folder")
        common.warn_of_kept(write_mission(mission, out))
        note = f"Simulated from the scenario {Path(options.scenario).name}, seed {options.seed}.\n"
        (out / SIMULATED_MARKER).write_text(note, encoding="utf-8")
    times, ranges = mission.odometry["time"], mission.ranges["time"]
    print(f"{times[-1]:.0f} s with {len(ranges)} ranges, written to {out}")
