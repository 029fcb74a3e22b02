"""Clear the European day-ahead power auction, one day or hundreds at once.

These names are the public Python API. Every table is a Polars frame. Only `sweep` imports Ray.
"""

from clearing.errors import InputError
from clearing.market.build import make_session
from clearing.market.read import read_session
from clearing.market.session import Session
from clearing.market.write import write_session
from clearing.result import Result, Summary
from clearing.settings import Settings
from clearrun.jobs import audit, clear, explain, generate, sweep, write_report
from cluster.errors import SweepError
from results.files import read_result, write_result
from results.sweep_tables import Sweep, open_sweep

__all__ = [
    "InputError",
    "Result",
    "Session",
    "Settings",
    "Summary",
    "Sweep",
    "SweepError",
    "audit",
    "clear",
    "explain",
    "generate",
    "make_session",
    "open_sweep",
    "read_result",
    "read_session",
    "sweep",
    "write_report",
    "write_result",
    "write_session",
]
