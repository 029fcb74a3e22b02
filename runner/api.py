"""Where each public name comes from. `clearrun` loads this module on first use."""

from ..clearing.errors import InputError as InputError
from ..clearing.market.build import make_session as make_session
from ..clearing.market.read import read_session as read_session
from ..clearing.market.session import Session as Session
from ..clearing.market.write import write_session as write_session
from ..clearing.result import Result as Result
from ..clearing.result import Summary as Summary
from ..clearing.settings import Settings as Settings
from ..cluster.errors import SweepError as SweepError
from ..results.day.files import read_result as read_result
from ..results.sweep.folder import Sweep as Sweep
from ..results.sweep.folder import open_sweep as open_sweep
from .jobs import audit as audit
from .jobs import chart as chart
from .jobs import clear as clear
from .jobs import compare as compare
from .jobs import concentration as concentration
from .jobs import explain as explain
from .jobs import generate as generate
from .jobs import model as model
from .jobs import sweep as sweep
from .jobs import what_if as what_if
from .jobs import write_report as write_report
from .jobs import write_result as write_result
