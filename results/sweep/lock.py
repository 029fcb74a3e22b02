"""Claims on a sweep's folder, which hold across hosts and which a dead owner cannot leave in the way.

Each is a `filelock` lease: a file that its owner touches every second. That needs no file locks, which shared
disks often lack, and no agreement between clocks.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import SoftFileLease, Timeout

BEAT_SECONDS = 1.0
LEASE_SECONDS = 15.0  # a lease that is not touched for this long has no owner


class BusyError(Exception):
    """A living process holds a claim that clashes."""


def lease(path: Path) -> SoftFileLease:
    """As a context manager, it waits for its turn. `compromise` is set if it is lost while held."""
    return SoftFileLease(path, lease_duration=LEASE_SECONDS, heartbeat_interval=BEAT_SECONDS)


@contextmanager
def claim(folder: Path, work: str, part: int) -> Iterator[SoftFileLease]:
    """Hold one part of some work. Raises `BusyError` if that part, or any other work, is under way."""
    own = lease(folder / f"runs-{work}-{part}.lock")
    with ExitStack() as stack:
        stack.callback(own.release)
        _take([own])
        with lease(folder / "entry.lock"):  # Of two rivals that start at once, the first in gives way.
            rivals = [lease(p) for p in folder.glob("runs-*.lock") if not p.name.startswith(f"runs-{work}-")]
            try:
                _take(rivals)
            except BusyError:
                own.release()
                raise
            finally:
                for rival in rivals:
                    rival.release()
        yield own


def _take(leases: Iterable[SoftFileLease]) -> None:
    """Acquire each lease that is free or whose owner is dead, and give up at the first sign of life."""
    first_seen = {wanted: _last_beat(wanted) for wanted in leases}
    while True:
        for wanted, before in first_seen.items():
            with suppress(Timeout):
                wanted.acquire(blocking=False)
            if not wanted.is_locked and _last_beat(wanted) != before and (owner := wanted.owner):
                raise BusyError(f"process {owner.pid} on {owner.hostname.partition('?')[0]}")
        first_seen = {wanted: beat for wanted, beat in first_seen.items() if not wanted.is_locked}
        if not first_seen:
            return
        time.sleep(BEAT_SECONDS / 10)


def _last_beat(wanted: SoftFileLease) -> int | None:
    with suppress(OSError):
        return Path(wanted.lock_file).stat().st_mtime_ns
    return None
