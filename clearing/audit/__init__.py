"""Recheck a result against the market rules, from the session and the result's tables alone.

This package shares no code with the model that it checks: where it repeats a rule, that is the point.
"""

from clearrun.clearing.audit.designs.owners import REPAYING, Owners
from clearrun.clearing.audit.designs.payments import check_payments
from clearrun.clearing.audit.designs.repaying import check_repaying
from clearrun.clearing.audit.designs.scorecard import check_scorecard
from clearrun.clearing.audit.designs.scores import Scores
from clearrun.clearing.audit.designs.settlement import check_settlement
from clearrun.clearing.audit.findings import Findings, UnreadableResultError, Violation
from clearrun.clearing.audit.ledger import Ledger
from clearrun.clearing.audit.rules.acceptance import check_acceptance
from clearrun.clearing.audit.rules.network import check_network
from clearrun.clearing.audit.rules.paradoxes import check_paradoxes
from clearrun.clearing.audit.rules.pun import check_pun
from clearrun.clearing.audit.rules.screening import check_screening
from clearrun.clearing.audit.rules.storage import check_storage
from clearrun.clearing.audit.rules.support import check_support
from clearrun.clearing.audit.totals import check_totals
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result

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
