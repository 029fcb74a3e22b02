"""Where each public name comes from. `clearrun` loads this module on first use."""

from clearrun.clearing.errors import InputError as InputError
from clearrun.clearing.market.build import make_session as make_session
from clearrun.clearing.market.read import read_session as read_session
from clearrun.clearing.market.session import Session as Session
from clearrun.clearing.market.write import write_session as write_session
from clearrun.clearing.result import Result as Result
from clearrun.clearing.result import Summary as Summary
from clearrun.clearing.settings import Settings as Settings
from clearrun.cluster.errors import SweepError as SweepError
from clearrun.jobs import audit as audit
from clearrun.jobs import chart as chart
from clearrun.jobs import clear as clear
from clearrun.jobs import compare as compare
from clearrun.jobs import explain as explain
from clearrun.jobs import generate as generate
from clearrun.jobs import model as model
from clearrun.jobs import sweep as sweep
from clearrun.jobs import what_if as what_if
from clearrun.jobs import write_report as write_report
from clearrun.jobs import write_result as write_result
from clearrun.results.day.files import read_result as read_result
from clearrun.results.sweep.folder import Sweep as Sweep
from clearrun.results.sweep.folder import open_sweep as open_sweep
