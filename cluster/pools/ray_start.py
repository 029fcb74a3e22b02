"""Starts a Ray of our own that stays on loopback and sends nothing out, or joins the user's.

Ray's defaults do neither, and several of its switches are read when it is imported. So every use of Ray
begins here. This relies on the start-up code of the pinned version: recheck it on each upgrade.
"""

import logging
import os
import secrets
import shutil
import site
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any, cast

from ...clearing.errors import InputError, InputFault
from ..errors import RayStartError, SweepError
from .family import Family
from .host_program import environment, hooks_kept, logger_kept
from .resources import NORMAL_PRIORITY, ONE_THREAD

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "off",  # not a URL, so that even the "stats are off" report stays here
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` would upload the folder, and install all again
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # no native stack dump on SIGTERM
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on Linux too, Ray otherwise seeks an outward address
USERS_HOME = "CLEARRUN_USERS_HOME"
HOMES = ("HOME", "USERPROFILE")  # where Unix and Windows look for `~`

_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"  # set by `ray job submit`
_SET_BY_RAY = ("PYTHONBREAKPOINT", "RAY_CLIENT_MODE")
_PREFIX = "clearrun-"
_LONGEST_TEMP_PATH = 36  # Ray adds up to 67 bytes for its sockets, whose paths may have 103


def own_session_address() -> str | None:
    """The cluster's address, if this program has called `ray.init` or is a job of `ray job submit`."""
    ray: Any = sys.modules.get("ray")
    if ray is not None and ray.is_initialized():
        if ray.util.client.ray.is_connected():
            raise SweepError("A sweep cannot run through Ray Client (ray://). Run it on one of the nodes.")
        return str(ray.get_runtime_context().gcs_address)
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


@contextmanager
def local_ray(workers: int, memory: int, store: int) -> Iterator[Family]:
    """A private Ray with `workers` cores and `store` bytes for objects. On leaving, nothing of it is left."""
    with _private_folder() as private, ExitStack() as stack:
        # Without this file in the home folder, Ray asks three clouds' metadata addresses where it runs.
        (private / "ray_bootstrap_config.yaml").write_text("{}\n")
        unwanted = dict.fromkeys(name for name in os.environ if _would_redirect(name))
        ray = _import_ray(stack, {**unwanted, **QUIET, **LOOPBACK, **_token()})
        inherited = {
            **ONE_THREAD,
            **NORMAL_PRIORITY,
            **dict.fromkeys(HOMES, str(private)),
            USERS_HOME: _users_home(),
            "PYTHONUSERBASE": site.getuserbase(),
            "RAY_OBJECT_STORE_ALLOW_SLOW_STORAGE": "1",  # in a container with little /dev/shm
        }
        family = Family()
        stack.callback(family.end)
        stack.callback(ray.shutdown)
        try:
            with environment(inherited):
                _init(
                    ray,
                    private,
                    address="local",
                    include_dashboard=False,
                    num_cpus=workers,
                    num_gpus=0,
                    object_store_memory=store,
                    _memory=memory,
                    _temp_dir=str(private),
                )
        except Exception as error:
            raise RayStartError(f"Ray did not start ({' '.join(str(error).split())[:200]}).") from error
        finally:
            family.adopt_new_children()
        stack.callback(family.look)
        yield family


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """A connection to a running cluster. One that this process already has is used, and left open."""
    place = check_address(address)
    if (ray := sys.modules.get("ray")) is not None and ray.is_initialized():
        theirs = own_session_address()
        if place is not None and place[1] != (check_address(theirs or "auto") or place)[1]:
            raise SweepError(f"This program uses the Ray at {theirs}, not {address}. Leave the address out.")
        yield
        return
    loopback = place is not None and (place[0] in ("localhost", "::1") or place[0].startswith("127."))
    with _private_folder() as private, ExitStack() as stack:
        ray = _import_ray(stack, {**QUIET, **(LOOPBACK if loopback else {})})
        stack.callback(ray.shutdown)
        try:
            knock(address)
            _init(ray, private, address=address)
        except Exception as error:
            raise SweepError(
                f"Cannot join Ray at {address}: {error}\nRun this on one of the cluster's nodes, with its"
                " RAY_AUTH_MODE and RAY_AUTH_TOKEN, and its versions of Python and Ray."
            ) from error
        yield


def _would_redirect(name: str) -> bool:
    """Whether the variable could send a private Ray's traffic elsewhere."""
    return name.lower() in ("grpc_proxy", "http_proxy", "https_proxy", "all_proxy") or name.startswith(
        ("RAY_ADDRESS", "RAY_REDIS_", "RAY_RUNTIME_ENV_HOOK", "RAY_grpc_enable_http_proxy")
    )


def _import_ray(stack: ExitStack, variables: dict[str, str | None]) -> Any:
    """Ray under these variables, with the switches that it reads on import set to match.

    Importing starts nothing. It is done first, so that a later Ray of the user's has the user's switches.
    """
    stack.enter_context(environment({name: os.environ.get(name) for name in _SET_BY_RAY}))
    with hooks_kept(), ExitStack() as importing:
        importing.callback(logging.disable, quiet := logging.root.manager.disable)
        logging.disable(max(quiet, logging.INFO))  # In a notebook, Ray would advertise widgets.
        import ray
        from ray._private import ray_constants, worker

    forget_token = cast(Any, ray)._raylet.AuthenticationTokenLoader.instance().reset_cache
    forget_token()  # Ray keeps the first that it has seen.
    stack.callback(forget_token)
    stack.enter_context(logger_kept("ray"))
    stack.enter_context(environment(variables))
    switches = [
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        (ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
        (worker, "_worker_logs_enabled", False),  # or pages about each dead worker go to standard output
        *[(ray_constants, "ENABLE_RAY_CLUSTER", False)] * (LOOPBACK.keys() <= variables.keys()),
    ]
    for module, name, value in switches:
        stack.callback(setattr, module, name, getattr(module, name))
        setattr(module, name, value)
    return ray


def _token() -> dict[str, str]:
    """Variables that lead to the user's token. Without one, a random token is set, and nothing is written."""
    mode = {"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token")}
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return mode
    stored = Path(_users_home()) / ".ray" / "auth_token"
    if os.access(stored, os.R_OK):
        return mode | {"RAY_AUTH_TOKEN_PATH": str(stored)}
    return mode | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


def _users_home() -> str:
    return os.path.expanduser("~")  # noqa: PTH111 (Path.home raises for a user who has none)


def _init(ray: Any, private: Path, **options: Any) -> None:
    """`ray.init` from an empty folder: workers put the driver's folder first on their module path."""
    empty = private / "empty"
    empty.mkdir()
    try:
        with hooks_kept(), chdir(empty):
            ray.init(**options, log_to_driver=False, logging_level=logging.ERROR)
    except SystemExit:  # Ray's own answer to SIGTERM
        raise KeyboardInterrupt from None


@contextmanager
def _private_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=_temporary_parent()))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _temporary_parent() -> Path:
    usual = Path(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()).absolute()
    if sys.platform == "win32":  # Ray has no Unix sockets there, so any length will do.
        return usual
    for parent in (usual, Path("/tmp"), Path("/var/tmp"), Path("/dev/shm")):
        short = len(os.fsencode(parent / f"{_PREFIX}12345678")) <= _LONGEST_TEMP_PATH
        if short and os.access(parent, os.W_OK):
            return parent
    raise SweepError("Ray's sockets need a short path. Point RAY_TMPDIR at a folder such as /scratch/tmp.")
