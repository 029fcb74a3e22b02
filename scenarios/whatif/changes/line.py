"""`line`: other capacities, losses, tariffs or ramps on a line."""

from typing import Annotated, Self

import polars as pl
from pydantic import Field, model_validator

from ....clearing.market.checks.network import ALLOCATIONS
from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ...spec.values import Amount, Factor, Names, Number, WholeNumbers
from ..change import Change, in_periods, where
from ..meshed import CLOSED, refuse_way_round
from ..names import named

_CAPACITIES = ("capacity_forward", "capacity_backward")
_PAIRS = (_CAPACITIES, ("ramp_up", "ramp_down"), ALLOCATIONS)
_OTHER_WAY = {one: other for pair in _PAIRS for one, other in (pair, pair[::-1])}
_VALUES = ("capacity", *_OTHER_WAY, "loss", "tariff")


class Line(Change):
    """Set values of some lines, or multiply their capacities by a factor.

    A line with no capacity left loses its ramps, so that an outage takes effect at once. A flow-based line
    is no physical element, so a capacity, ramp, tariff or set limit on one is refused where trade could go
    round it. For an outage in such a grid, change a `branch`.
    """

    line: Names
    """An id, or two zones such as `FR-DE`. Forward is from the zone that is named first."""
    by: Factor | None = None
    """A factor on its capacities."""
    period: WholeNumbers | None = None
    """The periods in which a line changes; all by default."""
    capacity: Amount | None = None
    """MW, in both directions."""
    capacity_forward: Number | None = None
    """MW, forward."""
    capacity_backward: Number | None = None
    """MW, backward."""
    loss: Annotated[float, Field(ge=0, lt=1)] | None = None
    """A share of what is sent."""
    tariff: Amount | None = None
    """Euros for each MWh sent."""
    ramp_up: Amount | None = None
    """The most MW by which its flow rises in a period."""
    ramp_down: Amount | None = None
    """The most by which it falls."""
    lta_forward: Amount | None = None
    """Its long-term allocation, MW forward."""
    lta_backward: Amount | None = None
    """And backward."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = self.model_fields_set
        if not given & {"by", *_VALUES}:
            raise ValueError(f"Say what changes: by, {', '.join(_VALUES)}")
        ways = ({"by"}, {"capacity"}, {"capacity_forward", "capacity_backward"})
        if sum(bool(given & way) for way in ways) > 1:
            raise ValueError("Change the capacity in one way: by, capacity, or a capacity for each direction")
        return self

    def apply(self, session: Session) -> Session:
        lines, periods = session.lines, in_periods(session, self.period)
        values = {key: value for key in _VALUES if (value := getattr(self, key)) is not None}
        if "capacity" in values or self.by == 0:
            values |= dict.fromkeys(_CAPACITIES, values.pop("capacity", 0.0))
        forward, backward = self._by_direction(lines)
        if self.by is not None or values.keys() - set(ALLOCATIONS):
            refuse_way_round(session, [*forward, *backward], periods)
        for ids, turned in ((forward, {}), (backward, _OTHER_WAY)):
            rows = pl.col("id").is_in(ids) & periods
            changed = {turned.get(key, key): pl.lit(value) for key, value in values.items()}
            if self.by:
                if unlimited := lines.filter(rows, pl.all_horizontal(pl.col(_CAPACITIES).is_null()))[
                    "id"
                ].to_list():
                    cure = "Give `capacity` in MW instead, or change a flow-based border with `branch`"
                    raise refusal(f"{unlimited[0]} has no capacity to multiply", cure)
                changed |= {column: pl.col(column) * self.by for column in _CAPACITIES}
            # An outage does not wait for the line's ramps.
            cut = rows & CLOSED
            no_ramps = dict.fromkeys(("ramp_up", "ramp_down"), pl.lit(None, pl.Float64))
            lines = lines.with_columns(where(rows, changed)).with_columns(where(cut, no_ramps))
        changed_day = session.replace(lines=lines)
        if (session.flow_based_rule(), changed_day.flow_based_rule()) == ("plain", "intuitive"):
            # Taking the last allocation away must not switch the intuitive patch on as well.
            return changed_day.replace(flow_based="plain")
        return changed_day

    def _by_direction(self, lines: pl.DataFrame) -> tuple[list[str], list[str]]:
        """The ids of the lines named: those named from their own `from_zone`, and from the other end."""
        ends = lines.unique("id", maintain_order=True)
        first, second, own = ends["from_zone"], ends["to_zone"], ends["id"]
        spellings = (
            (own, False),
            (first + "-" + second, False),
            (second + "-" + first, True),
            (own.str.replace(r"^([^-]+)-([^-]+)$", "${2}-${1}"), True),
        )
        known = pl.concat(names.rename("") for names, _ in spellings)
        turned: dict[str, bool] = {}
        wanted = named("line", self.line, known, optional=self.optional)
        for names, backward in spellings:
            exact_ids = set() if names is own else set(own)
            for line in own.filter(names.is_in(list(set(wanted) - exact_ids))):
                turned.setdefault(line, backward)
        return [line for line in turned if not turned[line]], [line for line in turned if turned[line]]
