"""How large a generated session is, and may be."""

from ...clearing.tabular.faults import refusal
from ...clearing.tabular.limits import MAX_ROWS

MAX_ORDERS, MAX_BLOCKS = MAX_ROWS, 1_000_000


def scaled(count: int, factor: float) -> int:
    """`count` times `factor`, and at least one unless either is zero."""
    return max(round(count * factor), 1) if count and factor else 0


def check_size(orders: int, blocks: int) -> None:
    """Refuse a session that would exhaust the memory, before making any of it."""
    for count, what, most in ((orders, "orders", MAX_ORDERS), (blocks, "blocks", MAX_BLOCKS)):
        if count > most:
            raise refusal(
                f"these parameters ask for {count:,} {what}, and a generator makes at most {most:,}",
                "Lower the scales, which multiply each other",
            )
