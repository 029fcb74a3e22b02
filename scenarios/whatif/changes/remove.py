"""`remove`: take orders out of the book."""

import polars as pl

from ....clearing.market.session import Session
from ..change import Change
from ..filters import Filter, matching


class Remove(Change):
    """Remove orders or stores. A block takes its descendants or its loop, a last sub-order its unit."""

    remove: Filter
    """A filter: which orders."""

    def apply(self, session: Session) -> Session:
        matches = matching(session, self.remove, optional=self.optional)
        tables = {name: getattr(session, name).filter(~rows) for name, rows in matches.items()}
        if "blocks" in tables:
            tables["blocks"] = session.blocks.filter(~with_dependants(session.blocks, matches["blocks"]))
        if "orders" in tables:
            tables["units"] = session.units.join(
                tables["orders"], left_on="id", right_on="unit", how="semi", maintain_order="left"
            )
        return session.replace(**tables)


def with_dependants(blocks: pl.DataFrame, rows: pl.Series) -> pl.Series:
    """All rows of these blocks, and of those that cannot run without them: descendants, and their loops."""
    chosen = blocks.filter(rows)
    in_loop = blocks["loop"].is_in(chosen["loop"].drop_nulls().implode()).fill_null(False)
    return blocks["id"].is_in(list(_family(blocks, set(chosen["id"])))) | in_loop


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
