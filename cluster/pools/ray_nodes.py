"""Which of Ray's nodes can take runs. Import this only once `ray_start` has started or joined Ray."""

import time
from collections.abc import Callable
from typing import Any

import ray
from ray.exceptions import RayError

from ..errors import SweepError
from .family import Family
from .ray_start import knock
from .worker import node_name

INSTALL = "Install the same clearrun, with the same libraries, on every node."
LOOK_SECONDS = 2.0
_HEAD_SECONDS = 30.0  # Ray itself ends a driver that has been without its head for a minute

_ray: Any = ray


class Nodes:
    """The nodes as last seen. `family` is given for a Ray of our own."""

    def __init__(self, family: Family | None, patience: float, tell: Callable[[str], None]) -> None:
        self._family, self._patience, self._tell = family, patience, tell
        self.ids: dict[str, str] = {}  # of the living, by name
        self.unfit: set[str] = set()  # ids
        self.fit: dict[str, int] = {}  # id -> cores
        self.least_memory = 0  # bytes for tasks on the smallest of those, or 0 if there is none
        self._lost: set[str] = set()  # names
        self.looked = self._had_cores = self._had_head = time.monotonic()
        self.look()

    @property
    def cores(self) -> int:
        return sum(self.fit.values())

    def name(self, node: str) -> str:
        return next((name for name, known in self.ids.items() if known == node), node)

    def look(self) -> int:
        """Ask Ray, and count the cores that can take runs."""
        nodes = self._living()
        self.looked = time.monotonic()
        if nodes:
            self._had_head = self.looked
            ids = {node_name(node["NodeManagerHostname"], node["NodeID"]): node["NodeID"] for node in nodes}
            self._lost |= self.ids.keys() - ids.keys()
            self.ids = ids
        cores = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in nodes}
        self.fit = {node: count for node, count in cores.items() if count and node not in self.unfit}
        memory = [int(node["Resources"].get("memory", 0)) for node in nodes if node["NodeID"] in self.fit]
        self.least_memory = min(memory, default=0)
        if self.fit:
            self._had_cores = self.looked
        if self._family:
            self._family.look()
        return self.cores

    def _living(self) -> list[dict[str, Any]]:
        """No node counts while the head is gone. Asking Ray then would block."""
        if self._family and not self._family.is_alive():
            return []
        try:
            if not self._family:
                knock(_ray.get_runtime_context().gcs_address)
            return [node for node in _ray.nodes() if node["Alive"]]
        except (OSError, RayError):
            return []

    def watch(self, *, can_fail: bool) -> set[str]:
        """Look again if it is time, and name the nodes lost since the last call.

        Raises `SweepError` if it `can_fail`, and there has been no worker for too long.
        """
        if time.monotonic() - self.looked >= LOOK_SECONDS:
            before = self.cores
            if self.look() != before and not self._family:
                self.announce("now ")
            if can_fail and not self.cores:
                self._give_up_if_late()
        lost, self._lost = self._lost, set()
        return lost

    def announce(self, when: str = "") -> None:
        waiting = f" Asking for some, and waiting up to {self._patience:g} s (--wait)." * (not self.cores)
        self._tell(f"Cores for this sweep: {when}{self.cores}.{waiting}")

    def _give_up_if_late(self) -> None:
        if self._family:
            raise SweepError("No worker is left: the local Ray has died.")
        if (headless := self.looked - self._had_head) > min(self._patience, _HEAD_SECONDS):
            raise SweepError(f"No worker is left: Ray's head has been out of reach for {headless:.0f} s.")
        if (waited := self.looked - self._had_cores) > self._patience:
            raise SweepError(f"No worker is left: none has been in reach for {waited:.0f} s.")

    def shun(self, node: str, why: str) -> None:
        """Send that node no more runs."""
        if node not in self.unfit:
            self.unfit.add(node)
            self.look()
            self._tell(f"Node {self.name(node)} gets no runs: {why}. {INSTALL}")
