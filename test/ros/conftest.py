import itertools
import os
from importlib.util import find_spec

import pytest

if not find_spec("rclpy") and not os.environ.get("ROBUST_CN_REQUIRE_TOOLS"):
    collect_ignore_glob = ["test_*.py"]

TESTS = itertools.count(os.getpid())


@pytest.fixture
def graph(tmp_path):
    """A ROS graph on loopback. Each xdist worker has ten DDS domains, and its tests take turns in
    them.
    """
    from robust_cn.ros.running import stay_on_loopback
    from support.graph import Graph

    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    stay_on_loopback(20 + 10 * (worker % 8) + next(TESTS) % 10)
    graph = Graph(tmp_path)
    yield graph
    graph.close()
