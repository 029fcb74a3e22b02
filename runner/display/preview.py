"""A dry run: lists a sweep's runs and checks their inputs, but clears and writes nothing."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import groupby

from clearrun.clearing.errors import InputError
from clearrun.clearing.plugin import is_user_code, load_function
from clearrun.clearing.screening import verify
from clearrun.cluster.sweep.plan import Shard, is_finished, planned_run, share_of
from clearrun.results.sweep.store import PlannedRun, Store
from clearrun.scenarios.spec.plan import Plan, Run


@dataclass(frozen=True)
class Preview:
    """A run, whether its result is stored, and what is wrong with its input."""

    run: PlannedRun
    stored: bool
    fault: str | None


def preview(runs: Plan, store: Store, shard: Shard | None, *, keep_orders: bool) -> Iterator[Preview]:
    """Each run in turn. Of a built-in generator's unchanged days, only the first is made."""
    store.check()
    selected = (run for job in share_of(runs, shard) for run, _ in job)
    for number, (_, group) in enumerate(groupby(selected, key=lambda run: run.session)):
        faults: dict[str, str | None] = {}
        for run in group:
            planned = planned_run(run)
            stored = is_finished(store, planned, keep_orders=keep_orders)
            refuses = run.settings.screen == "error"
            fault = None
            if not stored and (number == 0 or run.changes or run.inputs() or refuses):
                rule = is_user_code(planned.design) and planned.design
                inputs = repr((run.source, run.case, rule, refuses and run.settings))
                if inputs not in faults:
                    faults[inputs] = _fault(run)
                fault = faults[inputs]
            yield Preview(planned, stored, fault)


def _fault(run: Run) -> str | None:
    try:
        with redirect_stdout(sys.stderr), run.pack().open(to_clear=False) as (session, settings):
            if is_user_code(settings.design_name):
                load_function(settings.design_name)
            if settings.screen == "error":
                verify(session, settings)
    except InputError as error:
        return str(error)
    return None
