"""One class for each input. It reads a message's fields, and passes a reading to the engine."""

from robust_cn.sensors.inputs.base import Input
from robust_cn.sensors.inputs.modems import Direction, Pseudoranging, Ranging
from robust_cn.sensors.inputs.motion import Depth, Dvl, Imu, Odom
from robust_cn.sensors.inputs.positions import InitialPose, Leader, LeaderFix, OwnFix

INPUTS: dict[str, type[Input]] = {
    "initialpose": InitialPose,
    "fix": OwnFix,
    "leader": Leader,
    "leader_fix": LeaderFix,
    "range": Ranging,
    "range_2": Ranging,
    "pseudorange": Pseudoranging,
    "bearing": Direction,
    "depth": Depth,
    "imu": Imu,
    "dvl": Dvl,
    "odom": Odom,
}
