"""A real Ray cluster on loopback: a head without cores, and nodes of one core that come and go.

It lives in a process of its own, which is this file run as a script, and takes a command a line.
"""

import json
import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil


class Nodes:
    def __init__(self):
        from tests.cluster.support import loopback_environment

        self._home = Path(tempfile.mkdtemp(prefix="nodes-", dir="/tmp"))  # short, for Ray's sockets
        (self._home / "ray_bootstrap_config.yaml").write_text("{}\n")
        self.environment = loopback_environment(
            HOME=str(self._home),
            RAY_TMPDIR=str(self._home),
            PYTHONUSERBASE=site.getuserbase(),
            RAY_AUTH_TOKEN=secrets.token_hex(16),
        )
        self._host = subprocess.Popen(
            [sys.executable, "-P", __file__],
            cwd=self._home,
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._family = {psutil.Process(self._host.pid)}
        self.raylets = []
        self.address = self._answer()

    def _answer(self):
        for line in self._host.stdout:
            if line.startswith("answer "):
                return json.loads(line.removeprefix("answer "))
        raise RuntimeError("the test cluster has ended")

    def _look(self):
        self._family |= set(psutil.Process(self._host.pid).children(recursive=True))

    def add(self, **environment):
        """Start a node, and return its raylet."""
        print(json.dumps(environment), file=self._host.stdin, flush=True)
        self.raylets.append(psutil.Process(self._answer()))
        return self.raylets[-1]

    def kill(self, raylet):
        self._look()
        raylet.kill()
        self.raylets.remove(raylet)

    def resize(self, count):
        while len(self.raylets) > count:
            self.kill(self.raylets[-1])
        while len(self.raylets) < count:
            self.add()

    def close(self):
        from tests.cluster.support import end

        self._look()
        end(self._family)
        self._host.communicate()
        shutil.rmtree(self._home, ignore_errors=True)


def _patiently(start, **options):
    """Ray gives up a start after a fixed time, which a busy machine can miss."""
    for _ in range(2):
        with suppress(Exception):
            return start(**options)
    return start(**options)


def _host():
    assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    from ray.cluster_utils import Cluster

    small = {"num_gpus": 0, "object_store_memory": 80 * 2**20}
    quick = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 200}  # to notice a dead node
    head = {"num_cpus": 0, "include_dashboard": False, "_system_config": quick, **small}
    cluster = _patiently(Cluster, initialize_head=True, head_node_args=head)
    print("answer", json.dumps(cluster.address), flush=True)
    usual = dict(os.environ)
    for line in sys.stdin:
        os.environ.clear()
        os.environ.update(usual | json.loads(line))
        node = _patiently(cluster.add_node, num_cpus=1, **small)
        print("answer", node.all_processes["raylet"][0].process.pid, flush=True)


if __name__ == "__main__":
    _host()
