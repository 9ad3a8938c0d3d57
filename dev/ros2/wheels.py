"""Makes the ROS 2 wheels of this virtual environment serve as a ROS installation.

wheels.py repair       rewrite the paths of the wheels' build machine, once after installing
wheels.py COMMAND...   run a command as if the installation were sourced
"""

import os
import re
import sys
import sysconfig
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)


def repair() -> None:
    """Points the wheels' CMake files at this machine's headers and libraries."""
    replacements = {
        r"/opt/python/[^;\"]*/numpy/_?core/include": numpy.get_include(),
        r"/opt/python/[^;\"]*/include/python[\d.]+": sysconfig.get_path("include"),
        r"/usr/lib64/libtinyxml2\.so": "tinyxml2",
    }
    for path in (PREFIX / "share").rglob("*.cmake"):
        text = path.read_text()
        for foreign, local in replacements.items():
            text = re.sub(foreign, local, text)
        path.write_text(text)


def libpython() -> Path:
    """The library that a C++ node must preload: the wheels' librcl needs it but does not name it."""
    path = Path(sysconfig.get_config_var("LIBDIR"), sysconfig.get_config_var("INSTSONAME"))
    if ".so" not in path.name or not path.exists():
        sys.exit(f"no shared library at {path}: use Debian's python3, with python3-dev installed")
    return path


def environment() -> dict[str, str]:
    """The variables of a sourced installation, in place of those of any other."""
    bundled = sorted(Path(sysconfig.get_path("platlib")).glob("ros_*.libs"))
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ROS_")}
    polystair = os.environ.get("CMAKE_PREFIX_PATH", "")
    return inherited | {
        "AMENT_PREFIX_PATH": str(PREFIX),
        "CMAKE_PREFIX_PATH": os.pathsep.join(filter(None, [str(PREFIX), polystair])),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, [PREFIX / "lib", *bundled])),
        "LDFLAGS": "-Wl,--allow-shlib-undefined",
        "PATH": os.pathsep.join([str(PREFIX / "bin"), os.environ["PATH"]]),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_HOME": str(PREFIX.parent / "home"),
    }


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            sys.exit(__doc__)
        case ["repair"]:
            repair()
        case command:
            os.execvpe(command[0], command, environment())
