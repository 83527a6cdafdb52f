"""The launch files, where launch_ros is installed and the package is built and sourced."""

import sys

import pytest

from support import ROOT

pytest.importorskip("launch_ros", reason="launch_ros is not installed; no wheel has it")

RUN = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source

arguments = [each.split(":=") for each in sys.argv[2:]]
include = IncludeLaunchDescription(Source(sys.argv[1]), launch_arguments=arguments)
service = LaunchService(noninteractive=True)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


@pytest.fixture
def launch(graph):
    from ament_index_python import get_packages_with_prefixes

    if "robust_cn" not in get_packages_with_prefixes():
        pytest.skip("robust_cn is not built with colcon and sourced")

    def start(name, *arguments):
        return graph.spawn(
            [sys.executable, "-c", RUN, ROOT / f"launch/{name}.launch.py", *arguments]
        )

    yield start
    for process in graph.processes:
        process.interrupt()


@pytest.mark.parametrize("space", ["", "auv1"])
def test_simulation_publishes_poses(space, launch, graph):
    heard = graph.listen(f"{space}/odometry", "odometry")
    process = launch("simulation", "filter:=sekf", *[f"namespace:={space}"] * bool(space))
    graph.until(lambda: len(heard) > 20)
    assert heard[-1].child_frame_id == f"{space}/base_link".lstrip("/")
    assert heard[-1].pose.pose.position != heard[0].pose.pose.position
    assert "filter sekf" in process.said


def test_navigator_takes_the_parameter_file(launch, graph, tmp_path):
    (tmp_path / "my.yaml").write_text("/**: {ros__parameters: {initial_position: [5.0, 6.0]}}")
    graph.poses = graph.listen("auv1/pose", "pose")
    launch("navigator", f"params:={tmp_path / 'my.yaml'}", "namespace:=auv1")
    assert graph.cruise(0, 10, space="auv1/") == pytest.approx(15 + 6j)


@pytest.mark.parametrize(("name", "argument"), [("navigator", "params"), ("bag", "bag")])
def test_missing_file_stops_the_launch(name, argument, launch):
    process = launch(name, f"{argument}:=nowhere")
    assert process.popen.wait(60) != 0
    assert f"{argument}: there is no" in process.said
