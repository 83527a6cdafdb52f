"""List a bag's topics, rates and faults, and print a parameter file to start from."""

from __future__ import annotations

import argparse
from pathlib import Path

from robust_cn.cli import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a bag's folder or file")
    common.add_definitions(parser)


def run(options: argparse.Namespace) -> None:
    """All but the parameters are comments, so that the whole output is a parameter file."""
    from robust_cn.evaluation.inspection import suggest, survey
    from robust_cn.logs.bag import Bag

    with Bag(options.bag, common.warn, options.msgs) as bag:
        surveys = survey(bag, common.progress)
    heard = [each for each in surveys if each.count]
    span = max(each.last for each in heard) - min(each.first for each in heard) if heard else 0.0
    print(f"# {options.bag}: {span:.1f} s")
    widths = [max((len(getattr(s, key)) for s in surveys), default=0) for key in ("topic", "type")]
    for each in surveys:
        names = f"{each.topic:<{widths[0]}}  {each.type:<{widths[1]}}"
        print(f"# {names} {each.count:>7} {each.rate:7.1f} Hz")
        for finding in each.findings():
            print(f"#     ! {finding}")
    stamped = [each for each in heard if each.stamp > 0.0]
    offset = max(stamped, key=lambda each: each.count).offset if stamped else 0.0
    if abs(offset) > 5.0:
        print(f"# The stamps are {offset:+.0f} s from the bag's own clock.")
    print(f"\n{suggest(surveys)}", end="")
