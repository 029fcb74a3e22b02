"""Starts a Ray of our own that stays on loopback and sends nothing out, or joins the user's.

Ray's defaults do neither, and several of its switches are read when it is imported. So every use of Ray
begins here. This relies on the start-up code of the pinned version: recheck it on each upgrade.
"""

import logging
import os
import secrets
import shutil
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from clearrun.clearing.errors import InputError, InputFault
from clearrun.cluster.errors import RayStartError, SweepError
from clearrun.cluster.pools.resources import ONE_THREAD

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "off",  # not a URL, so that even the "stats are off" report stays here
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` would upload the folder, and install all again
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # no native stack dump on SIGTERM
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on Linux too, Ray otherwise seeks an outward address
OBJECT_STORE_BYTES = 200 * 2**20
USERS_HOME = "CLEARRUN_USERS_HOME"

_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"  # set by `ray job submit`
_LONGEST_TEMP_PATH = 36  # Ray adds up to 67 bytes for its sockets, whose paths may have 103


def job_address() -> str | None:
    """The cluster's address if this process is a job of `ray job submit`."""
    return (os.environ.get("RAY_ADDRESS") or "auto") if _JOB_CONFIG in os.environ else None


def check_address(address: str) -> tuple[str, int] | None:
    """The host and port of `HOST:PORT`, or None for `auto`."""
    if address == "auto":
        return None
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 2**16:
        cure = "Give HOST:PORT as `ray start --head` printed it, or auto"
        raise InputError(InputFault(problem=f"{address!r} is not the address of a Ray head", cure=cure))
    return host.strip("[]"), int(port)


def knock(address: str) -> None:
    """Raise `OSError` if nothing listens at the head's address. Ray itself would keep trying for minutes."""
    if place := check_address(address):
        socket.create_connection(place, timeout=10).close()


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
                self._vital += [process] * (process.name() in ("raylet", "gcs_server"))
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


@contextmanager
def local_ray(workers: int, memory: int) -> Iterator[Family]:
    """A private Ray with `workers` cores. On leaving, none of its processes or files is left."""
    with _private_folder() as private, ExitStack() as stack:
        # Without this file in the home folder, Ray asks three clouds' metadata addresses where it runs.
        (private / "ray_bootstrap_config.yaml").write_text("{}\n")
        unwanted = dict.fromkeys(name for name in os.environ if _would_redirect(name))
        stack.enter_context(_environment({**unwanted, **QUIET, **LOOPBACK, **_token()}))
        ray = _import_ray(stack, loopback=True)
        if ray.is_initialized():
            raise SweepError("This process already uses Ray. Pass address='auto' to sweep on that cluster.")
        inherited = {
            **ONE_THREAD,
            "HOME": str(private),
            USERS_HOME: _users_home(),
            "PYTHONUSERBASE": site.getuserbase(),
        }
        family = Family()
        stack.callback(family.end)
        stack.callback(ray.shutdown)
        try:
            with _environment(inherited):
                _init(
                    ray,
                    private,
                    address="local",
                    include_dashboard=False,
                    num_cpus=workers,
                    num_gpus=0,
                    object_store_memory=OBJECT_STORE_BYTES,
                    _memory=memory,
                    _temp_dir=str(private),
                )
        except Exception as error:
            raise RayStartError(f"Ray did not start: {error}\nWith --workers 0 no Ray is needed.") from error
        finally:
            family.adopt_new_children()
        stack.callback(family.look)
        yield family


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """A connection to a running cluster. One that this process already has is used, and left open."""
    place = check_address(address)
    loopback = place is not None and (place[0] in ("localhost", "::1") or place[0].startswith("127."))
    with _private_folder() as private, ExitStack() as stack:
        stack.enter_context(_environment(QUIET | LOOPBACK if loopback else QUIET))
        ray = _import_ray(stack, loopback=loopback)
        if not ray.is_initialized():
            stack.callback(ray.shutdown)
            try:
                knock(address)
                _init(ray, private, address=address)
            except Exception as error:
                raise SweepError(
                    f"Cannot join Ray at {address}: {error}\nRun this on one of the cluster's nodes, with its"
                    " token in RAY_AUTH_TOKEN, and its versions of Python and Ray."
                ) from error
        yield


def _would_redirect(name: str) -> bool:
    """Whether the variable could send a private Ray's traffic elsewhere."""
    return name.lower() in ("grpc_proxy", "http_proxy", "https_proxy", "all_proxy") or name.startswith(
        ("RAY_ADDRESS", "RAY_REDIS_", "RAY_RUNTIME_ENV_HOOK", "RAY_grpc_enable_http_proxy")
    )


def _import_ray(stack: ExitStack, *, loopback: bool) -> Any:
    """Ray, with its import-time switches set even if the user's own code has imported it before."""
    import ray
    from ray._private import ray_constants, worker

    off = [
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV"),
        (worker, "_worker_logs_enabled"),  # or pages about each dead worker go to standard output
        *[(ray_constants, "ENABLE_RAY_CLUSTER")] * loopback,
    ]
    for module, name in off:
        stack.callback(setattr, module, name, getattr(module, name))
        setattr(module, name, False)
    return ray


def _token() -> dict[str, str]:
    """Variables that lead to the user's token. Without one, a random token is set, and nothing is written.

    That one stays set, because Ray keeps the first token that it has seen for the life of the process.
    """
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return {}
    stored = Path(_users_home()) / ".ray" / "auth_token"
    if os.access(stored, os.R_OK):
        return {"RAY_AUTH_TOKEN_PATH": str(stored)}
    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    return {}


def _users_home() -> str:
    return os.path.expanduser("~")  # noqa: PTH111 (Path.home raises for a user who has none)


def _init(ray: Any, private: Path, **options: Any) -> None:
    """`ray.init` from an empty folder: workers put the driver's folder first on their module path."""
    empty = private / "empty"
    empty.mkdir()
    on_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with chdir(empty):
            ray.init(**options, log_to_driver=False, logging_level=logging.ERROR)
    except SystemExit:  # Ray's own answer to SIGTERM
        raise KeyboardInterrupt from None
    finally:
        if on_main_thread and handler is not None:
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def _private_folder() -> Iterator[Path]:
    prefix = "clearrun-"
    usual = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    for parent in (Path(usual).absolute(), Path("/tmp"), Path("/var/tmp"), Path("/dev/shm")):
        if len(os.fsencode(parent / f"{prefix}12345678")) <= _LONGEST_TEMP_PATH and os.access(
            parent, os.W_OK
        ):
            break
    else:
        raise SweepError(
            "Ray's sockets need a short path. Point RAY_TMPDIR at a folder such as /scratch/tmp."
        )
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)
