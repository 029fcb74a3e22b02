"""A hash of a session's content, whatever files it came from."""

import hashlib

import polars as pl

from .options import KEYS
from .session import Session
from .tables import TABLES

_ONLY_DESCRIBE = ("source", "notes", "synthetic", "rebuilt", "explained")


def session_hash(session: Session) -> str:
    """What holds only its default is left out, so that a later release's new column changes no hash."""
    stated = {key: getattr(session, key) for key in sorted(KEYS) if key not in _ONLY_DESCRIBE}
    digest = hashlib.sha256(repr({k: _plain(v) for k, v in stated.items() if v is not None}).encode())
    for name in sorted(TABLES):
        table: pl.DataFrame = getattr(session, name)
        for key in sorted(table.columns) if table.height else ():
            column, rule = table[key], TABLES[name].get(key)
            if rule is None or rule.required or not column.eq_missing(rule.default).all():
                digest.update(f"\n{name}.{key} {table.height}\n".encode())
                digest.update(_content(column))
    return digest.hexdigest()[:32]


def _plain(value: object) -> object:
    return float(value) if isinstance(value, int | float) else str(value)


def _content(column: pl.Series) -> bytes:
    if column.dtype == pl.String:
        return str(column.fill_null("\x00").str.join("\x1f").item()).encode()
    numbers = column.cast(pl.Float64).fill_null(float("nan")).to_numpy() + 0.0  # no negative zero
    return bytes(numbers.astype("<f8").tobytes())
