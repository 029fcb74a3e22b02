"""An EPEX zone's neighbours. The files give neither its trade nor its capacities."""

import polars as pl

from ....clearing.tabular.faults import refusal
from ..parts.borders import COUPLED, neighbours_of

# The coupled neighbours, and the MW by which trade can move each way: about half the borders' capacity.
_BORDERS = {
    **dict.fromkeys(("DE", "DE-LU"), ("FR NL BE AT CZ PL DK NO SE", 11_500.0)),
    "DE-AT": ("FR NL CZ PL DK SE SI IT", 9_000.0),
    "AT": ("DE CZ HU SI IT", 4_000.0),
    "BE": ("NL FR DE", 3_500.0),
    "FR": ("DE BE ES IT", 7_000.0),
    "NL": ("DE BE NO DK", 4_000.0),
    "PL": ("DE CZ SK SE LT", 2_500.0),
    "FI": ("SE EE", 2_000.0),
}
_UNCOUPLED = "CH"  # its importers and exporters bid in its own curves


def neighbours_in(
    zone: str, periods: pl.Series, slope: float | None, notes: list[str]
) -> pl.DataFrame | None:
    """The `neighbours` table, with all of them as one."""
    if zone == _UNCOUPLED:
        return None
    if zone not in _BORDERS:
        cure = "Give --borders fixed. For what-ifs, then add a neighbours table to each session"
        raise refusal(f"the neighbours of {zone} are not known", cure)
    countries, room = _BORDERS[zone]
    notes.append(f"No file gives the capacities, so in a what-if trade can move by {room:,.0f} MW each way.")
    trade = periods.to_frame().with_columns(
        zone=pl.lit(zone), counterparty=pl.lit(COUPLED), export=0.0, max_export=room, max_import=room
    )
    return neighbours_of(trade, {COUPLED: countries}, slope, notes)
