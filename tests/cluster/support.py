"""Studies, sweep processes and waiting, for the sweep tests. Nothing here depends on the machine's speed."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil
from polars.testing import assert_frame_equal

from cluster.pools.ray_start import LOOPBACK, QUIET
from cluster.sweep.drive import sweep
from results.sweep.folder import open_sweep
from results.sweep.schemas import SCHEMAS

PATIENCE = 240  # seconds, after which a test counts as hung
CLEARRUN = str(Path(sys.executable).with_name("clearrun"))
TIMING = pl.selectors.matches("seconds") | pl.selectors.by_name(
    "peak_mb", "node", "attempts", require_all=False
)


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def end(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def loopback_environment(**more):
    """This environment without its Ray and proxy settings, and with those that keep Ray on loopback."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("RAY_") and not name.lower().endswith("_proxy")
    }
    return kept | QUIET | LOOPBACK | more


class Study:
    """A scenario of `days.day`, in a folder of its own."""

    def __init__(self, folder, seeds="1..4", **keys):
        self.folder, self.control, self.out = folder, folder / "control", folder / "out"
        self.control.mkdir(parents=True)
        (self.control / "calls").touch()
        shutil.copy(Path(__file__).with_name("days.py"), folder)
        self.file = folder / "study.yaml"
        self.write(seeds, **keys)

    def write(self, seeds="1..4", **keys):
        generate = {"preset": "days.py:day", "seeds": seeds, "control": str(self.control)}
        self.file.write_text(json.dumps({"sessions": {"generate": generate}, **keys}))

    def sweep(self, **options):
        return sweep(self.file, **{"out": self.out, "workers": 0, **options})

    def set(self, *flags):
        for flag in flags:
            (self.control / flag).touch()

    def unset(self, *flags):
        for flag in flags:
            (self.control / flag).unlink()

    def calls(self):
        """The seed, process id and Polars threads of each call of the generator."""
        lines = (self.control / "calls").read_text().split("\n")[:-1]
        return [tuple(map(int, line.split())) for line in lines]

    def seeds_called(self):
        """The seeds made since this was last asked."""
        seeds = sorted(seed for seed, *_ in self.calls())
        (self.control / "calls").write_text("")
        return seeds

    def stored(self):
        return sorted(self.out.glob("run-store/runs/*/*.zip"))

    def assert_equals_unbroken(self):
        """The tables in `out` are those of one undisturbed sweep, timings aside."""
        ours, unbroken = open_sweep(self.out), self.sweep(out=self.folder / "unbroken")
        assert ours.manifest.finished
        assert unbroken.manifest.failed == 0
        for name in SCHEMAS:
            assert_frame_equal(
                ours.table(name).drop(TIMING), unbroken.table(name).drop(TIMING), check_exact=True
            )


class Driver:
    """`clearrun sweep` of a study, as a process."""

    def __init__(self, study, *options, environment=None):
        self.study = study
        self._log = study.folder / f"driver-{time.monotonic_ns()}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [CLEARRUN, "sweep", study.file.name, "--out", "out", *options],
                cwd=study.folder,
                env=environment or loopback_environment(),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.family = {psutil.Process(self.process.pid)}

    @property
    def output(self):
        return self._log.read_text()

    def look(self):
        """Remember the processes that the driver has started."""
        with suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                self.family |= set(psutil.Process(self.process.pid).children(recursive=True))

    def wait_for(self, condition, what):
        def met():
            running = self.process.poll() is None
            value = condition()
            assert value or running, f"the sweep ended before {what}:\n{self.output}"
            return value

        value = wait_for(met, what)
        self.look()
        return value

    def worker_of(self, seed, call=1):
        """The process that makes the day for the `call`-th time."""

        def pids():
            return [pid for called, pid, _ in self.study.calls() if called == seed][call - 1 :]

        return psutil.Process(self.wait_for(pids, f"call {call} of seed {seed}")[0])

    def finish(self):
        self.look()
        code = self.process.wait(PATIENCE)
        assert "Traceback" not in self.output, self.output
        return code

    def assert_nothing_left(self):
        deadline = time.monotonic() + 30  # Ray's agents, if left alone, linger for a minute.
        while left := [process for process in self.family if is_alive(process)]:
            assert time.monotonic() < deadline, left
            time.sleep(0.05)

    def close(self):
        self.look()
        end(self.family)
        self.process.wait()
