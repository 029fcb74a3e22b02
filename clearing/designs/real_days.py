"""Says when a day with published prices is cleared by another rule than the one that made them."""

from clearrun.clearing.designs.conventional import CONVENTIONAL
from clearrun.clearing.market.session import NO_EXCHANGE, Session


def other_rule(session: Session, design: str) -> list[str]:
    """A warning, or none. Unless a session says otherwise, its exchange runs today's rule."""
    own = session.exchange_design or (NO_EXCHANGE if session.synthetic else CONVENTIONAL.name)
    if session.reference_prices.is_empty() or own in (NO_EXCHANGE, design):
        return []
    return [
        f"This day's exchange runs the {own} design, not {design}, so its prices may differ from the "
        f"published ones. To replay it, give --design {own}."
    ]
