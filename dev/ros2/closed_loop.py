"""closed_loop.py NODE: plays the plant to the MPC node over DDS. Run it under isolated.sh."""

import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence

import numpy as np
import rclpy
from std_msgs.msg import Float64MultiArray

import cart_pole
import wheels

NAMESPACE = "/cart"
# Only a failing test waits this long: the loop runs in lock step, not against the clock.
PATIENCE = 30.0
STEPS = 400
GAIN = cart_pole.optimal_gain()

# Each is sent in mid-run, with the cause that the node must report.
BAD_STATES = [
    ([], "must have 4 values"),
    ([0.0] * 3, "must have 4 values"),
    ([0.0] * 5, "must have 4 values"),
    ([0.0] * 1000, "must have 4 values"),
    ([math.nan, 0.0, 0.0, 0.0], "finite"),
    ([0.0, 0.0, 0.0, math.nan], "finite"),
    ([0.0, -math.inf, 0.0, 0.0], "finite"),
    ([sys.float_info.max] * 4, "range"),
]


def require(holds: bool, failure: str) -> None:
    if not holds:
        raise AssertionError(failure)


def is_optimal(control: Sequence[float], state: cart_pole.Array) -> bool:
    tolerance = 1e-6 * np.linalg.norm(GAIN) * np.linalg.norm(state)
    return len(control) == 1 and bool(abs(control[0] + GAIN @ state) <= tolerance)


class NodeProcess:
    """The node under test, and its log."""

    def __init__(self, program: str) -> None:
        self.process = subprocess.Popen(
            [program, "--ros-args", "--remap", f"__ns:={NAMESPACE}"],
            env=os.environ | {"LD_PRELOAD": str(wheels.libpython())},
            stderr=subprocess.PIPE,
            text=True,
        )
        # A line of the log, or None at its end.
        self.log: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=self._read_log, daemon=True).start()

    def _read_log(self) -> None:
        for line in self.process.stderr or []:
            print(line, end="", flush=True)
            self.log.put(line)
        self.log.put(None)

    def expect(self, *words: str) -> None:
        line = self.log.get(timeout=PATIENCE) or "nothing: it has ended"
        require(all(word in line for word in words), f"expected {words}, but the node said {line}")

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)
        status = self.process.wait(PATIENCE)
        require(status == 0, f"the node ended with status {status}")
        require(self.log.get(timeout=PATIENCE) is None, "the node logged more than was expected")


class Plant:
    """The plant's end of the two topics."""

    def __init__(self) -> None:
        self.node = rclpy.create_node("plant", namespace=NAMESPACE)
        self.controls: list[Sequence[float]] = []
        self.publisher = self.node.create_publisher(Float64MultiArray, "state", 10)
        self.node.create_subscription(
            Float64MultiArray, "control", lambda message: self.controls.append(message.data), 100
        )

    def send(self, state: Sequence[float] | cart_pole.Array) -> None:
        self.publisher.publish(Float64MultiArray(data=list(state)))

    def receive(self, seconds: float = PATIENCE) -> Sequence[float] | None:
        deadline = time.monotonic() + seconds
        while not self.controls and time.monotonic() < deadline:
            rclpy.spin_once(self.node, timeout_sec=0.05)
        return self.controls.pop(0) if self.controls else None

    def connect(self) -> None:
        """Messages are lost until discovery is complete: call until answered, then drain."""
        deadline = time.monotonic() + PATIENCE
        while self.receive(0.1) is None:
            require(time.monotonic() < deadline, "the node never answered")
            self.send([0.0] * 4)
        marker = np.ones(4)
        self.send(marker)
        while (control := self.receive()) is not None and list(control) == [0.0]:
            pass
        require(control is not None and is_optimal(control, marker), f"{control} for {marker}")

    def step(self, state: cart_pole.Array) -> cart_pole.Array:
        self.send(state)
        control = self.receive()
        if control is None or not is_optimal(control, state):
            raise AssertionError(f"the control for {state} is {-GAIN @ state}, not {control}")
        return cart_pole.advance(state, control[0])


def close_the_loop(node: NodeProcess, plant: Plant) -> None:
    node.expect("[INFO]", "ready")
    plant.connect()
    state: cart_pole.Array = np.array([0.5, 0.3, 0.0, 0.0])
    start = np.linalg.norm(state)
    for step in range(STEPS):
        if step < len(BAD_STATES):
            bad, cause = BAD_STATES[step]
            plant.send(bad)
            node.expect("[WARN]", f"skipped a state of {len(bad)} values", cause)
        # An answer to the bad state would come first, and fail the comparison of this step or the next.
        state = plant.step(state)
    end = np.linalg.norm(state)
    require(bool(end < 1e-3), f"the pole is not balanced: {state}")
    require(plant.receive(0.2) is None, "the node sent a control that no state asked for")
    node.interrupt()
    print(
        f"ros2: {STEPS} controls agree with the Riccati recursion, the state went from {start:.2f} "
        f"to {end:.1e}, and {len(BAD_STATES)} bad messages were reported and skipped"
    )


def main(program: str) -> None:
    links = json.loads(subprocess.check_output(["ip", "-json", "link", "show", "up"]))
    names = [link["ifname"] for link in links if link]
    require(names == ["lo"], f"the interfaces {names} are up: run this under isolated.sh")

    node = NodeProcess(program)
    try:
        rclpy.init()
        close_the_loop(node, Plant())
    finally:
        node.process.kill()
        rclpy.try_shutdown()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
