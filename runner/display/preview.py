"""A dry run: lists a sweep's runs and checks their inputs, but clears and writes nothing."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import groupby

from ...clearing.errors import InputError
from ...clearing.market.session import Session
from ...clearing.plugin import is_user_code, load_function
from ...clearing.screening import verify
from ...cluster.sweep.identity import keyed
from ...cluster.sweep.shards import Shard, share_of
from ...results.sweep.store import Store
from ...scenarios.spec.plan import Plan
from ...scenarios.spec.run import Run


@dataclass(frozen=True)
class Preview:
    """A run, whether its result is stored, and what is wrong with its input."""

    run: Run
    design: str
    stored: bool
    fault: str | None


def preview(runs: Plan, store: Store, shard: Shard | None, *, keep_orders: bool) -> Iterator[Preview]:
    """Each run in turn. Of a built-in generator's unchanged days, only the first is made."""
    store.check()
    selected = (keyed(run) for job in share_of(runs, shard) for run in job)
    for number, (_, group) in enumerate(groupby(selected, key=lambda run: run.session)):
        found: dict[str, tuple[str | None, str | None]] = {}
        for run in group:
            stored = store.is_finished(run.key, keep_orders=keep_orders)
            refuses = run.settings.screen == "error"
            design, fault = None, None
            if not stored and (number == 0 or run.changes or run.inputs() or refuses):
                rule = is_user_code(run.settings.design_name) and run.settings.design
                inputs = repr((run.source, run.case, rule, refuses and run.settings))
                if inputs not in found:
                    found[inputs] = _opened(run)
                design, fault = found[inputs]
            elif run.settings.design is None and (result := store.load_run(run.key)):
                design = result.figures["design"]
            yield Preview(run, run.settings.design or design or run.settings.design_name, stored, fault)


def _opened(run: Run) -> tuple[str | None, str | None]:
    """The design of a user's generator's day, and what is wrong with the run's input."""
    made: list[Session] = []
    fault = None
    try:
        with redirect_stdout(sys.stderr), run.pack().open(made.append, to_clear=False) as (session, settings):
            if is_user_code(settings.design_name):
                load_function(settings.design_name)
            if settings.screen == "error":
                verify(session, settings)
    except InputError as error:
        fault = str(error)
    return made[0].own_design if made else None, fault
