"""`branch`: another margin on critical branches of a flow-based domain."""

from typing import Annotated, Self

import polars as pl
from pydantic import Field, model_validator

from ....clearing.market.session import Session
from ....clearing.market.tables import UNEXPLAINED
from ....clearing.tabular.faults import refusal
from ...spec.values import Factor, Names, Number, WholeNumbers
from ..change import Change, in_periods, where
from ..names import named, no_match

_WAYS = ("ram", "plus", "by", "min_share")


class Branch(Change):
    """Change the remaining available margin, `ram`, of some branches in one of four ways."""

    branch: Names
    """The branches' ids."""
    ram: Number | None = None
    """Set it, MW."""
    plus: Number | None = None
    """Add MW to it."""
    by: Factor | None = None
    """Multiply it."""
    min_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """Raise it to this share of the branch's `fmax`, where it is lower. Refused without `fmax`."""
    period: WholeNumbers | None = None
    """The periods that change; all by default."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if len(self.model_fields_set & set(_WAYS)) != 1:
            raise ValueError(f"Give exactly one of {', '.join(_WAYS)}")
        return self

    def apply(self, session: Session) -> Session:
        inferred = pl.col("id").eq(UNEXPLAINED) & session.rebuilt
        if session.rebuilt and session.branches.filter(~inferred).is_empty():
            problem = "the day was rebuilt without branches, so its network is only inferred from the prices"
            raise no_match(problem, "Import it again with a table of branches")
        ids = named("branch", self.branch, session.branches["id"], optional=self.optional)
        rows, ram = pl.col("id").is_in(ids) & in_periods(session, self.period), pl.col("ram")
        if self.min_share is not None:
            rows &= ~inferred
            if (unrated := session.branches.filter(rows, pl.col("fmax").is_null())).height:
                branch, period = unrated.select("id", "period").row(0)
                raise refusal(
                    f"min_share is a share of fmax, and branch {branch} has no fmax in period {period}",
                    "Give its rating in the column fmax of branches, or set its margin in MW with `ram`",
                )
            ram = pl.max_horizontal(ram, self.min_share * pl.col("fmax"))
        elif self.ram is not None:
            ram = pl.lit(self.ram)
        else:
            ram = ram + self.plus if self.by is None else ram * self.by
        return session.replace(branches=session.branches.with_columns(where(rows, {"ram": ram})))
