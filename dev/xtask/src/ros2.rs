//! The ROS 2 node, built with colcon and run in closed loop. `dev/ros2` holds the plant.

use crate::tools::{CMAKE, Need, require};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use xshell::{Shell, cmd};

const NEEDS: &[Need] = &[
    CMAKE,
    ("c++ --version", "g++"),
    ("python3 -c 'import ensurepip'", "python3-venv"),
    ("python3-config --includes", "python3-dev"),
    ("echo '#include <tinyxml2.h>' | c++ -E -xc++ -", "libtinyxml2-dev"),
    ("echo '#include <openssl/ssl.h>' | c++ -E -xc++ -", "libssl-dev"),
    ("ip -Version", "iproute2"),
    ("unshare --version && mount --version", "util-linux mount"),
];

pub fn test(sh: &Shell) -> Result<()> {
    require(sh, NEEDS)?;
    cmd!(sh, "dev/ros2/isolated.sh true").quiet().run().context(
        "cannot make a private network namespace: run the test as root, or allow unprivileged \
         user namespaces (in Docker, with `--cap-add SYS_ADMIN`)",
    )?;

    let target = sh.current_dir().join("target");
    let folder = target.join("ros2");
    let python = install_ros(sh, &folder.join("venv"))?;
    cmd!(
        sh,
        "{python} dev/ros2/wheels.py colcon --log-base {folder}/log build --paths ffi examples/ros2
             --build-base {folder}/build --install-base {folder}/install
             --cmake-args --no-warn-unused-cli -DPOLYSTAIR_CARGO_TARGET_DIR={target}"
    )
    .run()?;

    let node = folder.join("install/polystair_mpc/lib/polystair_mpc/mpc_node");
    let closed_loop = ["python", "-B", "dev/ros2/closed_loop.py"];
    cmd!(sh, "dev/ros2/isolated.sh {python} dev/ros2/wheels.py {closed_loop...} {node}").run()?;
    Ok(())
}

/// The interpreter of a virtual environment with ROS 2, which is made anew when its recipe changes.
fn install_ros(sh: &Shell, venv: &Path) -> Result<PathBuf> {
    let python = venv.join("bin/python");
    let recipe =
        sh.read_file("dev/ros2/requirements.txt")? + &sh.read_file("dev/ros2/wheels.py")?;
    let made_from = venv.join("recipe");
    if !python.exists() || sh.read_file(&made_from).ok().as_ref() != Some(&recipe) {
        cmd!(sh, "python3 -m venv --clear {venv}").run()?;
        cmd!(sh, "{python} -m pip install --quiet --no-compile -r dev/ros2/requirements.txt")
            .run()
            .context(
                "cannot install the ROS 2 wheels, which are known to suit Python 3.11 on x86-64",
            )?;
        cmd!(sh, "{python} dev/ros2/wheels.py repair").run()?;
        sh.write_file(made_from, recipe)?;
    }
    Ok(python)
}
