"""The largest input that is read. Each limit is far above real use."""

from .faults import refusal

MAX_ROWS = 20_000_000  # in a table, and in `lines` once it has a row for each period
MAX_COLUMNS = 1_000
MAX_CELLS = 250_000_000  # in a table
MAX_SHEET_CELLS = 30_000_000  # in the rectangle that a sheet's cells span
MAX_PERIODS = 10_000
MAX_EMPTY_PERIODS = 1_000  # where their number is not stated
MAX_ZONE_PERIODS = 1_000_000  # and of all else that has variables or rows of its own in each period
MAX_BYTES = 2 << 30  # of a file, unpacked
MAX_PACKING = 200  # times its packed size that a file may unpack to, once it is over FREE_BYTES
FREE_BYTES = 64 << 20
MAX_MAGNITUDE = 1e9  # of any number
MAX_NAME_LENGTH = 1_000
MAX_YAML_BYTES = 1 << 20
MAX_YAML_DEPTH = 30
MAX_YAML_VALUES = 100_000  # with every alias written out
MAX_XML_ROW_BYTES = 16 << 20


def check_size(rows: int, columns: int, file: str, most_columns: int = MAX_COLUMNS) -> None:
    """Raises InputError for a table past a limit."""
    if rows > MAX_ROWS:
        raise refusal(f"the table is past the limit of {MAX_ROWS:,} rows", "Give one day a session", file)
    if columns > most_columns or rows * columns > MAX_CELLS:
        problem = f"the table is past the limit of {most_columns:,} columns or {MAX_CELLS:,} cells"
        raise refusal(problem, "Delete the columns that are not needed", file)
