"""The API's verbs. Each imports what it needs when called: the solver, Ray and the charts load slowly."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..clearing.market.read import read_session
from ..clearing.market.session import Session
from ..clearing.process import one_blas_thread, refuse_after_fork
from ..clearing.result import Result
from ..clearing.settings import Settings
from ..clearing.tabular.faults import refusal, suggestion
from ..results import upgrade
from ..results.day import files
from ..results.sweep.aggregate import refresh
from ..results.sweep.folder import Sweep
from ..results.sweep.manifest import is_sweep

if TYPE_CHECKING:
    import polars as pl

    from ..results.compare import Differences


def generate(
    preset: str, *, seed: int | None = None, date: dt.date | str | None = None, **parameters: Any
) -> Session:
    """A synthetic session, from a shipped preset or from your own `file.py:function`."""
    from ..scenarios import generators

    refuse_after_fork()
    return generators.generate(preset, seed=seed, date=date, **parameters)


def what_if(session: Session | str | Path, *changes: Any) -> Session:
    """The session after some changes: each a dict as in a scenario's case, a function, or a list of those."""
    from ..scenarios.spec import one_case

    refuse_after_fork()
    return one_case.what_if(_session(session), changes)


def clear(session: Session | str | Path, settings: Settings | None = None, **options: Any) -> Result:
    """Clear and audit one session, in this process. `options` are fields of `Settings`, and override it.

    Bad input raises `InputError`. An infeasible session does not: look at `result.good`.
    """
    refuse_after_fork()
    settings = _settings(settings, options)

    from ..clearing import engine

    with one_blas_thread():
        return engine.clear(_under(session, settings), settings)


def model(session: Session | str | Path, settings: Settings | None = None, **options: Any) -> Any:
    """The welfare problem as a Pyomo model, order by order. Its `doc` says what it leaves out."""
    from ..clearing.export import welfare_model

    settings = _settings(settings, options)
    return welfare_model(_under(session, settings), settings)


def audit(session: Session | str | Path, result: Result | str | Path) -> list[str]:
    """A sentence for each market rule that `result` breaks. The list is empty if it passes."""
    from ..clearing.audit import audit as find_violations

    return [str(violation) for violation in find_violations(*_day(session, result))]


def explain(
    session: Session | str | Path,
    result: Result | str | Path,
    *,
    zone: str | None = None,
    period: int | None = None,
    order: str | None = None,
    rerun: bool = False,
) -> str:
    """Why `zone` has its price in `period`, or why `order` (of any kind, or a unit) got what it got.

    With `rerun`, the day is cleared again, up to 24 times: with the order forced the other way, and to find
    the bid at which its outcome changes.
    """
    from ..results.day.explain import explain as answer

    with one_blas_thread():
        return answer(*_day(session, result), zone=zone, period=period, order=order, rerun=rerun)


def concentration(session: Session | str | Path, result: Result | str | Path) -> "pl.DataFrame":
    """By zone or price group, and period: the HHI, and the largest owners' residual supply indices."""
    from ..results.day.concentration import concentration as table

    return table(*_day(session, result))


def compare(a: Result | Sweep | str | Path, b: Result | Sweep | str | Path) -> "Differences":
    """How two results, or two sweeps, differ. Each may be an object or a folder."""
    from ..results import compare as comparing

    return comparing.compare(a, b)


def sweep(
    scenario: str | Path | Mapping[str, Any] | Session | Sequence[Session],
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    address: str | None = None,
    limit: int | None = None,
    only: str | Sequence[str] | None = None,
    shard: tuple[int, int] | None = None,
    keep_orders: bool = False,
    keep_inputs: bool = False,
) -> Sweep:
    """Do what `clearrun sweep` does. A failed run raises nothing: it is a row of `runs`.

    `scenario` is a YAML file, its content as a dict, a shipped scenario's name or a folder of sessions.
    It may also be sessions: one, a list, or a dict by name, alone or as the dict's `sessions`. In a dict, a
    function can be a design, a generator's `preset` or a case. Progress shows in a notebook only.
    With `workers=0` the runs are cleared in this process, without Ray. `SweepError` is raised if the sweep
    cannot go on, such as on a full disk; what was done is kept.
    """
    from ..cluster.sweep.drive import sweep as run
    from ..cluster.sweep.notebook import program_progress

    refuse_after_fork()
    return run(
        scenario,
        out=out,
        workers=workers,
        address=address,
        limit=limit,
        only=only,
        shard=shard,
        keep_orders=keep_orders,
        keep_inputs=keep_inputs,
        progress=program_progress(),
    )


def write_result(
    result: Result, folder: str | Path, format: files.TableFormat = "csv", session: Session | None = None
) -> Path:
    """Store `result` in `folder`, in place of any other. With `session`, a report can draw its curves."""
    return files.write_result(result, folder, format, session and _behind(session, result))


def write_report(folder: str | Path, *, xlsx: bool = False) -> Path:
    """Write `report.html` into a sweep's or a result's folder, and return its path.

    With `xlsx`, its tables are also written as the workbook `report.xlsx`.
    """
    from ..results import report

    if is_sweep(folder):
        refresh(folder)
    return report.write_report(folder, xlsx=xlsx)


def chart(
    of: Sweep | Result | str | Path,
    name: str,
    *,
    session: Session | str | Path | None = None,
    **menus: object,
) -> Any:
    """A chart of the report of a sweep, a result or the folder of either, as a Plotly figure.

    `menus` choose as on the page: `zone="DE"`. A `Result` needs its `session` for the charts that show bids.
    A wrong name or choice raises `InputError`, which lists the right ones.
    """
    from ..results import report
    from ..results.report.shared.plots import plot

    if isinstance(of, Result):
        day, result = (None, of) if session is None else _day(session, of)
        page = report.day_page("One day", result, day)
    else:
        page = report.page_of(Path(of.folder if isinstance(of, Sweep) else of))
    return plot(page, name, menus)


def _settings(settings: Settings | None, options: Mapping[str, Any]) -> Settings:
    known = [item.name for item in fields(Settings)]
    for name in options:
        if name not in known:
            raise refusal(f"there is no setting {name}", suggestion(name, known))
    return replace(settings or Settings(), **options)


def _session(given: Session | str | Path) -> Session:
    return given if isinstance(given, Session) else read_session(given)


def _under(given: Session | str | Path, settings: Settings) -> Session:
    if not isinstance(given, Session) or given.base_design is None:
        return _session(given)
    from ..scenarios.spec import one_case

    return one_case.under(given, settings)


def _behind(given: Session | str | Path, result: Result) -> Session:
    if not isinstance(given, Session) or given.base_design is None:
        return _session(given)
    from ..scenarios.spec import one_case

    return one_case.behind(given, result)


def _day(session: Session | str | Path, given: Result | str | Path) -> tuple[Session, Result]:
    result = given if isinstance(given, Result) else files.read_result(given)
    day = _behind(session, result)
    return day, upgrade.scored(result, day)
