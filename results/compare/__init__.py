"""What differs between two results, or between two sweeps."""

from pathlib import Path

from ...clearing.market.read import is_session, read_session
from ...clearing.market.session import Session
from ...clearing.result import Result
from ...clearing.tabular.faults import refusal
from ..day.files import SESSION_COPY, is_result, read_result
from ..sweep.folder import Sweep, open_sweep
from ..sweep.manifest import is_sweep
from .days import compare_results
from .differences import Differences
from .sweeps import compare_sweeps

__all__ = ["Differences", "compare"]


def compare(a: Result | Sweep | str | Path, b: Result | Sweep | str | Path) -> Differences:
    """Compare two results or two sweeps, given as objects or as their folders."""
    first, second = _opened(a), _opened(b)
    if isinstance(first, Sweep) and isinstance(second, Sweep):
        return compare_sweeps(first, second)
    if isinstance(first, Result) and isinstance(second, Result):
        return compare_results(first, second, _session(a), _session(b))
    cure = "Give two of a kind. `clearrun sweep --run ID` makes a result of a sweep's run"
    raise refusal("a sweep cannot be compared with a result", cure)


def _opened(given: object) -> Result | Sweep:
    if isinstance(given, Result | Sweep):
        return given
    if not isinstance(given, str | Path):
        raise refusal(f"a {type(given).__name__} cannot be compared", "Give two results, or two sweeps")
    if is_sweep(given):
        return open_sweep(given)
    if is_result(given):
        return read_result(given)
    problem = "this is neither a sweep's folder nor a result's"
    raise refusal(problem, "Give the --out folder of `clearrun sweep` or `clearrun clear`", given)


def _session(given: object) -> Session | None:
    copy = Path(given, SESSION_COPY) if isinstance(given, str | Path) else None
    return read_session(copy) if copy and is_session(copy) else None
