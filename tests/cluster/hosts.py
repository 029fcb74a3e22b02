"""Real `ray start` commands, in a network of their own from which no route leads anywhere.

`isolated` runs a function of this file as a program in new namespaces, and all that it starts ends with it.
"""

import json
import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from tests.cluster.support import CLEARRUN, PATIENCE, loopback_environment, wait_for
from tests.paths import ROOT

UNSHARE = ["unshare", "--map-root-user", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
FIRST, SECOND = "10.77.0.1", "10.77.0.2"
SMALL = ["--num-gpus=0", f"--object-store-memory={80 * 2**20}", "--block"]

# `ray start --address` refuses the switch that keeps Ray from seeking an outward address. This gets past it.
JOIN = f"""
from ray._private import ray_constants, services
from ray.scripts.scripts import main
ray_constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda *_: {SECOND!r}
main()
"""


@cache
def allowed():
    if not (shutil.which("unshare") and shutil.which("ip")):
        return False
    return (
        subprocess.run([*UNSHARE, "ip", "link", "add", "type", "veth"], capture_output=True).returncode == 0
    )


def isolated(function, folder, **variables):
    """What the function returns. The environment is that of the manual's recipe, and keeps Ray at home."""
    with tempfile.TemporaryDirectory(prefix="hosts-", dir="/tmp") as home:  # short, for Ray's sockets
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        environment = loopback_environment(
            HOME=home,
            RAY_TMPDIR=home,
            PYTHONUSERBASE=site.getuserbase(),
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(16),
            **variables,
        )
        command = [*UNSHARE, sys.executable, "-m", "tests.cluster.hosts", function.__name__, str(folder)]
        done = subprocess.run(
            command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=3 * PATIENCE
        )
        if done.returncode:
            shutil.copytree(Path(home, "ray/session_latest/logs"), folder / "logs")
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "answer.json").read_text())


def _run(command):
    subprocess.run(command.split(), check=True)


def _start(log, *command, **variables):
    with log.open("w") as file:
        process = subprocess.Popen(
            command, cwd=os.environ["HOME"], env=os.environ | variables, stdout=file, stderr=file
        )

    def is_up():
        assert process.poll() is None, log.read_text()
        return "Ray runtime started" in log.read_text()

    wait_for(is_up, "Ray to start")


def _head(folder, *options, **variables):
    ray = [sys.executable, "-u", "-m", "ray.scripts.scripts"]
    start = ["start", "--head", "--port=6379", "--include-dashboard=false", *SMALL, *options]
    _start(folder / "head.log", *ray, *start, **variables)


def _sweep(folder, host):
    with (folder / "sweep.log").open("w") as log:
        command = [CLEARRUN, "sweep", "study.yaml", "--out", "out", "--address", f"{host}:6379"]
        return subprocess.Popen(command, cwd=folder / "study", stdout=log, stderr=log)


def two_hosts(folder):
    """The second host has an empty disk where the study is. Its cable is pulled once a run waits there."""
    second = subprocess.Popen(["unshare", "--net", "--mount", "--uts", "sleep", "infinity"])
    wait_for(lambda: Path(f"/proc/{second.pid}/comm").read_text() == "sleep\n", "the second host")
    there = f"nsenter --target {second.pid} --net --mount --uts"
    _run(f"ip link add cable type veth peer name cable netns {second.pid}")
    for enter, name, address in (("", "first", FIRST), (there, "second", SECOND)):
        for command in (f"ip address add {address}/30 dev cable", "ip link set cable up", f"hostname {name}"):
            _run(f"{enter} {command}")
    _run(f"{there} ip link set lo up")
    _run(f"{there} mount -t tmpfs none {folder / 'study'}")
    _head(folder, f"--node-ip-address={FIRST}", "--num-cpus=1")
    join = ["start", f"--address={FIRST}:6379", f"--node-ip-address={SECOND}", "--num-cpus=1", *SMALL]
    _start(folder / "second.log", *there.split(), sys.executable, "-u", "-c", JOIN, *join)

    driver = _sweep(folder, FIRST)
    wait_for(lambda: (folder / "waiting").exists() or driver.poll() is not None, "a run on the second host")
    _run(f"{there} ip link set cable down")
    (folder / "cut").touch()
    return {"code": driver.wait(PATIENCE)}


def from_nothing(folder):
    """A head without cores, whose autoscaler may start nodes on this machine."""
    node = {"resources": {"CPU": 1, "object_store_memory": 80 * 2**20}, "node_config": {}, "max_workers": 1}
    head = {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0}
    empty = ["initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray"]
    provider = {"type": "fake_multinode", "use_node_id_as_ip": True, "disable_node_updaters": True}
    config = {
        "cluster_name": "fake",
        "max_workers": 1,
        "provider": provider | {"disable_launch_config_check": True},
        "available_node_types": {"ray.head.default": head, "worker": node | {"min_workers": 0}},
        "head_node_type": "ray.head.default",
        "auth": {},
        "upscaling_speed": 1.0,
        "idle_timeout_minutes": 5,
        "docker": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{name}_commands": [] for name in empty},
    }
    (folder / "autoscaler.json").write_text(json.dumps(config))
    options = ["--num-cpus=0", f"--autoscaling-config={folder / 'autoscaler.json'}"]
    fake = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_enable_autoscaler_v2": "0"}
    _head(folder, *options, **fake)
    return {"code": _sweep(folder, "127.0.0.1").wait(PATIENCE)}


def program(folder):
    """A user's own program."""
    return {"code": subprocess.run([sys.executable, "program.py"], cwd=folder).returncode}


if __name__ == "__main__":
    _run("ip link set lo up")
    place = Path(sys.argv[2])
    (place / "answer.json").write_text(json.dumps(globals()[sys.argv[1]](place)))
