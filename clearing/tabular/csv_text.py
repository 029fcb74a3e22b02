"""The one rule that keeps text in a CSV file from running as a spreadsheet formula.

Text that a spreadsheet would evaluate gets an apostrophe in front. So does such text that already has
apostrophes in front, which makes the rule reversible. All other text is written as it is.
"""

import polars as pl

_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"


def escape_text(text: pl.Expr) -> pl.Expr:
    """`=1+1` becomes `'=1+1`."""
    return text.str.replace(f"^({_FORMULA})", "'${1}")


def unescape_text(text: pl.Expr) -> pl.Expr:
    """Undoes `escape_text`."""
    return text.str.replace(f"^'({_FORMULA})", "${1}")


def escape(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with every String column escaped, ready for `write_csv`."""
    return frame.with_columns(escape_text(pl.col(pl.String)))


def unescape(frame: pl.DataFrame) -> pl.DataFrame:
    """Undoes `escape`, on a frame that was read from CSV."""
    return frame.with_columns(unescape_text(pl.col(pl.String)))
