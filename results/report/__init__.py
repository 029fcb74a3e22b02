"""`report.html`: one self-contained page about a sweep or a cleared day."""

import io
from pathlib import Path

from ...clearing.errors import InputError, InputFault
from ...clearing.market.read import is_session, read_session
from ...clearing.staging import write_file
from ...clearing.tabular.csv_text import escape
from ..day.files import REPORT, SESSION_COPY, WORKBOOK, is_result, read_result
from ..sweep.folder import open_as_written, open_sweep
from ..sweep.manifest import is_sweep
from ..sweep.schemas import ANALYSES
from .day import day_page
from .shared.markup import render
from .shared.page import Page
from .sweep import sweep_page

__all__ = ["day_page", "page_of", "write_report"]


def write_report(folder: str | Path, *, xlsx: bool = False) -> Path:
    """Write `report.html` into the folder of a sweep or a result, from its tables as they stand.

    A sweep also gets the tables that sum it up. With `xlsx`, every table goes into `report.xlsx` too.
    """
    folder = Path(folder)
    page = sweep_page(open_as_written(folder)) if is_sweep(folder) else page_of(folder)
    for name in page.sheets.keys() & ANALYSES:
        parquet = io.BytesIO()
        page.sheets[name].write_parquet(parquet)
        write_file(folder / f"{name}.parquet", parquet.getvalue())
        write_file(folder / f"{name}.csv", escape(page.sheets[name]).write_csv().encode())
    if xlsx:
        from .shared.workbook import workbook

        write_file(folder / WORKBOOK, workbook(page))
    return write_file(folder / REPORT, render(page).encode(errors="replace"))


def page_of(folder: Path) -> Page:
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
