"""`report.html`: one self-contained page about a sweep or a cleared day."""

from pathlib import Path

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.market.read import is_session, read_session
from clearrun.clearing.staging import write_file
from clearrun.results.day.files import REPORT, SESSION_COPY, is_result, read_result
from clearrun.results.report.day import day_page
from clearrun.results.report.sweep import sweep_page
from clearrun.results.sweep.tables import is_sweep, open_sweep

__all__ = ["write_report"]


def write_report(folder: str | Path) -> Path:
    """Write `report.html` into the folder of a sweep or a result, from its tables as they stand."""
    folder = Path(folder)
    return write_file(folder / REPORT, _page(folder).encode(errors="replace"))


def _page(folder: Path) -> str:
    if is_sweep(folder):
        return sweep_page(open_sweep(folder))
    if is_result(folder):
        copy = folder / SESSION_COPY
        session = read_session(copy) if is_session(copy) else None
        return day_page(folder.resolve().name, read_result(folder), session)
    cure = "Give the --out folder of `clearrun sweep` or `clearrun clear`"
    if not folder.exists():
        problem = "there is no such folder"
    elif is_session(folder):
        problem, cure = "this is a session, not a result", "Clear it first, with `clearrun clear`"
    else:
        problem = "this is neither a sweep's folder nor a result's"
    raise InputError(InputFault(file=str(folder), problem=problem, cure=cure))
