"""Moves an input that is on another clock onto the odometry's, by its time of arrival.

No reading arrives before it was made, so stamps that lie ahead of their arrival are on another
clock. Stamps that lie behind may simply be late, unless they are hours behind.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from robust_cn.navigation.clocks.filter_clock import FAR, ODOMETRY
from robust_cn.navigation.validation.drops import Drops

AHEAD = 2.0  # s
LATE = 60.0  # s up to which odometry that lies behind its arrival is only late
STEADY = 3.0  # s for which the odometry must have kept pace with its arrival
ALIKE = 15.0  # s by which the delays of one input's readings may differ
KNOWN = {18.0: "GPS time against UTC", 19.0: "TAI against GPS time", 37.0: "TAI against UTC"}
ZONE = 900.0  # s; time zones differ by multiples of this


@dataclass
class Offset:
    lead: float  # the largest of late: that of the reading with the least delay
    count: int = 1


class ClockOffsets:
    def __init__(self, drops: Drops) -> None:
        self.drops = drops
        self._skews: dict[str, float] = {}  # of each odometry input: stamp less arrival
        self._anchor, self._anchored, self._steady = math.nan, math.inf, False
        self._offsets: dict[tuple[str, str], Offset] = {}
        self._agreed: set[str] = set()  # odometry that has been on the common clock

    def align(self, source: str, stamp: float, arrival: float, leader: str = "") -> float:
        """The stamp on the odometry's clock. `leader` tells apart those that share an input."""
        skew = stamp - arrival
        if source in ODOMETRY:
            self._skews[source] = skew
            if source in self._agreed and abs(skew - self._anchor) < 1.0:
                self._steady = stamp - self._anchored > STEADY
                return stamp
        if not self._skews:
            return stamp
        common = min(self._skews.values(), key=abs)
        if not abs(common - self._anchor) < 1.0:
            self._anchor, self._anchored, self._steady = common, arrival + common, False
        lead, key = skew - (0.0 if -LATE < common < 0.0 else common), (source, leader)
        if source in ODOMETRY and (source in self._agreed or len(self._skews) < 2):
            return stamp  # a step of its clock is for Steps to take out
        if -FAR < lead < AHEAD:
            if source in ODOMETRY:
                self._agreed.add(source)
            if self._offsets.pop(key, None):
                self.drops.finding_log.clear("time_offset", leader or source)
            return stamp
        if not (self._steady or abs(lead) > FAR or key in self._offsets):
            return stamp  # as when a bag is played fast
        return stamp - self._learn(key, lead)

    def _learn(self, key: tuple[str, str], lead: float) -> float:
        """The offset to take out. One wild stamp is no clock, and is left as it is."""
        offset = self._offsets.get(key)
        if offset is None or abs(lead - offset.lead) > ALIKE:
            if len(self._offsets) < 1000:
                self._offsets[key] = Offset(lead)
            return 0.0
        offset.lead, offset.count = max(offset.lead, lead), offset.count + 1
        return post_offset(self.drops, *key, offset.lead)


def post_offset(drops: Drops, source: str, leader: str, lead: float) -> float:
    """Returns the offset: `lead`, or the usual one that it is, less a delay."""
    zone = ZONE * round(lead / ZONE)
    usual = KNOWN | ({zone: "a time zone"} if 0.0 < abs(zone) < 15 * 3600.0 else {})
    lead = next((each for each in usual if -0.2 < each - lead < 3.0), lead)
    name = drops.labels.get(source, source) + (f" ({leader})" if leader else "")
    text = (
        f"The stamps of {name} lie {abs(lead):.0f} s {'ahead of' if lead > 0.0 else 'behind'} the "
        f"odometry's{f', as with {usual[lead]}' if lead in usual else ''}, and are moved by that "
        "much. Align the clocks."
    )
    drops.finding_log.post("time_offset", leader or source, text, size=lead)
    return lead
