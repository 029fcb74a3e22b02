"""Being a guest in the user's process."""

import os
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_first_user: list[int] = []  # the id of the process that first worked on a table


def refuse_after_fork() -> None:
    """Polars's threads do not survive a fork, and a child that needed them would wait for ever."""
    if not _first_user:
        _first_user.append(os.getpid())
    elif _first_user[0] != os.getpid():
        raise RuntimeError(
            "clearrun cannot work in a process that was forked after its first use, where Polars would hang. "
            'Start your workers with multiprocessing.get_context("spawn"), or use clearrun.sweep.'
        )


def one_blas_thread() -> AbstractContextManager[Any]:
    """Our products are too small to share, and idle BLAS threads spin. Leaving restores the count."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries() -> Any:
    return ThreadpoolController()
