"""The rows that people put around a table's data: units under the header, and totals at the foot."""

import re
from collections.abc import Mapping

import polars as pl

from .columns import Column
from .faults import Table, refusal, shown
from .headers import known_as

_TOTALS = ("total", "totals", "grand total", "sum")
_OUR_UNITS = re.compile(r"mw|(€|eur|euros?)(/mwh)?")
_ANY_UNIT = re.compile(
    r"[kmgt]?wh?(/\w+)?|%|([a-z]{1,5}|[€$£]|[kmc]€)/[kmg]wh?|[km]?(€|eur|euros?)|usd|gbp|[$£]"
)
_NO_UNIT = ("", "-", "h", "#")


def data_rows(table: Table, spec: Mapping[str, Column]) -> Table:
    """The table without those rows. A row of other units than MW and EUR raises InputError."""
    if table.first_row == 1 or not table.frame.height:  # no person laid it out
        return table
    table = _without_units(table, spec)
    return _without_totals(table, spec) if table.frame.height else table


def _without_units(table: Table, spec: Mapping[str, Column]) -> Table:
    cells = {
        header: re.sub(r"[\s()\[\]]", "", str(cell or ""))
        for header, cell in table.frame.row(0, named=True).items()
    }
    units = {header: cell for header, cell in cells.items() if cell not in _NO_UNIT}
    names = [key for key, column in spec.items() if column.kind in ("name", "word")]
    if not units or not all(
        _ANY_UNIT.fullmatch(c.lower()) and not known_as(h, names) for h, c in units.items()
    ):
        return table
    for header, unit in units.items():
        if not _OUR_UNITS.fullmatch(unit.lower()):
            problem = (
                f"the row of units says {shown(unit)}, but numbers are read as MW, EUR/MWh and shares of 1"
            )
            cure = "Convert the column if need be, and delete the row"
            raise refusal(problem, cure, table.file, table.row_number(0), header)
    return table.keeping(pl.int_range(table.frame.height, eager=True) > 0)


def _without_totals(table: Table, spec: Mapping[str, Column]) -> Table:
    """Without a spreadsheet's last row of sums, which says so, and lacks a name that real rows have."""
    frame = table.frame
    cells = frame.row(-1, named=True)
    label = next((cell for cell in cells.values() if cell is not None), None)
    if not isinstance(label, str) or label.casefold().rstrip(":") not in _TOTALS:
        return table
    names = [key for key, column in spec.items() if column.required and column.kind in ("name", "word")]
    if names and not any(cell is None and known_as(header, names) for header, cell in cells.items()):
        return table
    return table.keeping(pl.int_range(frame.height, eager=True) < frame.height - 1)
