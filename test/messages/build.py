"""Builds the message packages beside this file with the rosidl generators from PyPI.

Usage: python build.py WORKSPACE, with the Python of an environment that has the `messages` extra.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests.</description>
  <maintainer email="maintainers@robust-cn.invalid">The robust_cn maintainers</maintainer>
  <license>MIT</license>
  {depends}
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
RECIPE = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
{finds}
rosidl_generate_interfaces({name} {files} DEPENDENCIES geometry_msgs std_msgs {others})
ament_export_dependencies(rosidl_default_runtime)
ament_package()
"""


def repoint_wheels():
    """The wheels' CMake files name the headers of the machine that built them."""
    for file in Path(sys.prefix, "share").rglob("*.cmake"):
        text = file.read_text()
        fixed = re.sub(r'/opt/python/[^;"]*/numpy/[^;"]*include', np.get_include(), text)
        fixed = re.sub(r'/opt/python/[^;"]*/include/[^;"]*', sysconfig.get_path("include"), fixed)
        if fixed != text:
            file.unlink()  # an installer may have linked it to its cache
            file.write_text(fixed)


def build(workspace, sources):
    for source in sources:
        package = shutil.copytree(source, workspace / "src" / source.name, dirs_exist_ok=True)
        files = " ".join(str(file.relative_to(source)) for file in sorted(source.glob("*/*")))
        text = "".join(file.read_text() for file in source.glob("*/*"))
        others = [each.name for each in sources if f"{each.name}/" in text]
        depends = "".join(f"<depend>{each}</depend>" for each in others)
        finds = "\n".join(f"find_package({each} REQUIRED)" for each in others)
        (package / "package.xml").write_text(MANIFEST.format(name=source.name, depends=depends))
        recipe = RECIPE.format(name=source.name, files=files, finds=finds, others=" ".join(others))
        (package / "CMakeLists.txt").write_text(recipe)
    environment = os.environ | {
        "AMENT_PREFIX_PATH": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "PATH": f"{sys.prefix}/bin{os.pathsep}{os.environ['PATH']}",
    }
    command = [sys.executable, "-m", "colcon", "build", "--merge-install", "--cmake-args"]
    command += [f"-DPython3_EXECUTABLE={sys.executable}", "-DBUILD_TESTING=OFF", "-Wno-dev"]
    subprocess.run(command, cwd=workspace, env=environment, check=True)


if __name__ == "__main__":
    repoint_wheels()
    build(
        Path(sys.argv[1]),
        sorted(
            each.parent
            for kind in ("msg", "srv")
            for each in Path(__file__).parent.glob(f"*/{kind}")
        ),
    )
