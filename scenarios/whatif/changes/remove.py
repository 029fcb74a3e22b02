"""`remove`: take orders out of the book."""

import polars as pl

from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.session import Session
from clearrun.scenarios.whatif.change import Change
from clearrun.scenarios.whatif.filters import Filter, matching


class Remove(Change):
    """Remove some orders. A block goes whole, with its descendants, and a unit with its last sub-order."""

    remove: Filter

    def apply(self, session: Session) -> Session:
        matches = matching(session, self.remove)
        tables = {name: getattr(session, name).filter(~rows) for name, rows in matches.items()}
        if "blocks" in tables:
            gone = _family(session.blocks, set(session.blocks.filter(matches["blocks"])["id"]))
            tables["blocks"] = session.blocks.filter(~pl.col("id").is_in(list(gone)))
        if "orders" in tables:
            tables["units"] = session.units.join(
                tables["orders"], left_on="id", right_on="unit", how="semi", maintain_order="left"
            )
        return rebuild(session, **tables)


def _family(blocks: pl.DataFrame, ancestors: set[str]) -> set[str]:
    """These blocks with all their descendants."""
    children: dict[str, list[str]] = {}
    for child, parent in blocks.select("id", "parent").drop_nulls().unique().iter_rows():
        children.setdefault(parent, []).append(child)
    family, waiting = set(ancestors), list(ancestors)
    while waiting:
        offspring = children.pop(waiting.pop(), [])
        family.update(offspring)
        waiting.extend(offspring)
    return family
