"""The nodes of a fleet's rehearsal, for the launch file and for `make fleet` alike."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from robust_cn.acoustics.modems import modem_named
from robust_cn.parameters.node import FLEET
from robust_cn.simulation.fleet import BOAT_DEPTH, LEADER
from robust_cn.simulation.messages import NOMINAL_DATUM
from robust_cn.simulation.scenario import load_scenario


class Member(NamedTuple):
    executable: str
    namespace: str
    parameters: dict[str, Any]


def node_list(ports: Path, period: float, **fleet: Any) -> list[Member]:
    """`fleet` has parameters of fleet_node. InputError if it would refuse them."""
    fleet = {each.name: each.check(fleet.get(each.name)) for each in FLEET} | {"ports": str(ports)}
    modem_named(fleet["modem"])
    load_scenario(fleet["scenario"])
    followers = [LEADER + 1 + each for each in range(fleet["followers"])]

    def link(address: int) -> dict[str, Any]:
        return {"modem": fleet["modem"], "port": str(ports / str(address))}

    leading = {
        "role": "leader",
        "followers": followers,
        "period": period,
        "modem_depth": BOAT_DEPTH,
    }
    members = [
        Member("fleet_node", "", fleet),
        Member("modem_node", "boat", link(LEADER) | leading),
    ]
    for address in followers:
        own = {
            "datum": list(NOMINAL_DATUM),
            "frame_prefix": f"{fleet['frame_prefix']}auv{address}/",
        }
        members.append(Member("modem_node", f"auv{address}", link(address) | {"role": "follower"}))
        members.append(Member("navigator_node", f"auv{address}", own))
    return members
