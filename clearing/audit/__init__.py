"""Recheck a result against the market rules, from the session and the result's tables alone.

This package shares no code with the model that it checks: where it repeats a rule, that is the point.
`rules/` has the checks that hold under every design, `designs/` each design's own promises, and
`tolerances.py` how far a figure may be off. A finding ends with its rule's name: search for that here.
"""

from ..market.session import Session
from ..result import Result
from .designs.owners import REPAYING, Owners
from .designs.payments import check_payments
from .designs.repaying import check_repaying
from .designs.scorecard import check_scorecard
from .designs.scores import Scores
from .designs.settlement import check_settlement
from .findings import Findings, UnreadableResultError, Violation
from .ledger import Ledger
from .rules.acceptance import check_acceptance
from .rules.network import check_network
from .rules.paradoxes import check_paradoxes
from .rules.pun import check_pun
from .rules.screening import check_screening
from .rules.storage import check_storage
from .rules.support import check_support
from .totals import check_totals

__all__ = ["Violation", "audit"]

_CHECKS = (
    check_screening,
    check_acceptance,
    check_network,
    check_support,
    check_storage,
    check_pun,
    check_paradoxes,
    check_settlement,
)


def audit(session: Session, result: Result, spent: float = 0.0) -> list[Violation]:
    """Every rule that `result` breaks; empty if it passes. `session` is as submitted, before screening.

    `spent` is how many seconds of the result's time limit are gone.
    """
    found = Findings()
    try:
        ledger = Ledger(session.with_zonal_pun(result.summary.zonal_pun_periods), result, spent)
        for check in _CHECKS:
            check(ledger, found)
        owners, feasible = Owners(ledger), not found.violations
        check_payments(owners, found)
        if feasible:  # only then is a best choice defined, and worth the search
            _check_scores(Scores(owners, ledger.price, ledger.pun.price), found)
        check_totals(owners, found)
    except UnreadableResultError as error:
        found.violations.append(Violation("tables", str(error)))
    return found.violations


def _check_scores(scores: Scores, found: Findings) -> None:
    check_scorecard(scores, found)
    if scores.ledger.settings.design in REPAYING:
        check_repaying(scores, found)
