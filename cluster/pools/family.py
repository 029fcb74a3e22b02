"""Keeps track of the processes of a Ray of our own, so that none outlives it."""

from contextlib import suppress

import psutil

_VITAL = ("raylet", "gcs_server")


class Family:
    """The processes that one start of Ray has made, and theirs. Each is remembered once seen."""

    def __init__(self) -> None:
        self._earlier = set(psutil.Process().children())
        self._members: set[psutil.Process] = set()
        self._vital: list[psutil.Process] = []

    def adopt_new_children(self) -> None:
        self._members |= set(psutil.Process().children()) - self._earlier
        for process in self._members:
            with suppress(psutil.Error):
                self._vital += [process] * (process.name().removesuffix(".exe") in _VITAL)
        self.look()

    def is_alive(self) -> bool:
        """Whether the processes that Ray cannot do without still run."""
        try:
            return all(process.status() != psutil.STATUS_ZOMBIE for process in self._vital)
        except psutil.NoSuchProcess:
            return False

    def look(self) -> None:
        """Note the members' children, who would be out of sight once their parent has died."""
        living = {process for process in self._members if process.is_running()}
        pids = {process.pid for process in living}
        for process in psutil.Process().children(recursive=True):  # parents come before their children
            with suppress(psutil.Error):
                if process.ppid() in pids:
                    living.add(process)
                    pids.add(process.pid)
        self._members = living

    def end(self) -> None:
        self.look()
        for process in self._members:
            with suppress(psutil.Error):
                process.kill()
