"""Claims on a sweep's folder, which hold across hosts and which a dead owner cannot leave in the way.

A claim is a file of its own, whose owner rewrites a counter in it every second. An owner on this host
is looked up by its process. One elsewhere is watched: if the counter stands still, it is dead. That
needs no file locks, which shared disks often lack, and no agreement between clocks.
"""

import json
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

BEAT_SECONDS = 1.0
LEASE_SECONDS = 15.0  # a counter that stands still for this long has no owner
_LONG_DEAD_SECONDS = 600.0  # by the disk's own clock; such a claim is not even watched
_TRIES = 4

Owner = dict[str, Any]


class BusyError(Exception):
    """A living process holds a claim that clashes."""

    def __init__(self, owner: Owner) -> None:
        super().__init__(f"process {owner.get('pid')} on {owner.get('host')}")
        self.owner = owner


class Claim:
    """A claim that is held."""

    def __init__(self, path: Path, owner: Owner) -> None:
        self.path = path
        self.lost = False  # another process took this one for dead, or the folder was removed
        self._owner = owner
        self._beats = 0
        self._released = threading.Event()

    def _write(self, mode: str) -> None:
        self._beats += 1
        with self.path.open(mode) as file:  # in place, so that it works on a full disk
            file.write(json.dumps({**self._owner, "beat": f"{self._beats:012}"}).encode())

    def _keep_alive(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            try:
                self._write("r+b")
            except FileNotFoundError:
                self.lost = True
            except OSError:
                continue


@contextmanager
def claim(folder: Path, purpose: Owner, clashes: Callable[[Owner], bool]) -> Iterator[Claim]:
    """Hold a claim for `purpose`, or raise `BusyError` if `clashes` with that of a living process."""
    process = psutil.Process()
    owner = {**purpose, "host": socket.gethostname(), "machine": _machine(), "pid": process.pid}
    owner["born"] = _born(process)
    # Each announces itself before it looks, so two can never both win. If both lose, chance parts them.
    for tries_left in reversed(range(_TRIES)):
        held = Claim(folder / f"{uuid.uuid4().hex}.json", owner)
        try:
            held._write("xb")
            threading.Thread(target=held._keep_alive, daemon=True).start()
            rival = _living_rival(held.path, clashes)
            if rival is None:
                yield held
                return
        finally:
            held._released.set()
            held.path.unlink(missing_ok=True)
        if not tries_left:
            raise BusyError(rival)
        time.sleep(random.uniform(0.02, 0.3))


def _living_rival(own: Path, clashes: Callable[[Owner], bool]) -> Owner | None:
    watched: dict[Path, Owner] = {}
    for path in own.parent.glob("*.json"):
        owner = _read(path)
        if path == own or owner is None or (owner and not clashes(owner)):
            continue
        if owner.get("machine") == _machine():
            if _runs_here(owner):
                return owner
            path.unlink(missing_ok=True)
        elif _age(path, own) > _LONG_DEAD_SECONDS:
            path.unlink(missing_ok=True)
        else:
            watched[path] = owner

    deadline = time.monotonic() + LEASE_SECONDS
    while watched and time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 5)
        for path, before in list(watched.items()):
            now = _read(path)
            if now is None or (now and not clashes(now)):
                del watched[path]
            elif now and now != before:
                return now
    for path in watched:
        path.unlink(missing_ok=True)
    return None


def _read(path: Path) -> Owner | None:
    """The claim's owner: None if the claim is gone, and empty if it cannot be read just now."""
    try:
        owner = json.loads(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError):
        return {}
    return owner if isinstance(owner, dict) else {}


def _age(path: Path, fresh: Path) -> float:
    try:
        return fresh.stat().st_mtime - path.stat().st_mtime
    except OSError:
        return 0.0


def _machine() -> str:
    """What sets the meaning of a process id: the host, its boot and the container."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        parts.append(str(Path("/proc/self/ns/pid").stat().st_ino))
    return " ".join(parts)


def _born(process: psutil.Process) -> float:
    """Seconds from boot to the process's start, which setting the clock does not change."""
    return process.create_time() - psutil.boot_time()


def _runs_here(owner: Owner) -> bool:
    try:
        process = psutil.Process(owner["pid"])
        return process.status() != psutil.STATUS_ZOMBIE and bool(abs(_born(process) - owner["born"]) < 2)
    except psutil.AccessDenied:
        return True
    except (psutil.Error, KeyError, TypeError, ValueError):
        return False
