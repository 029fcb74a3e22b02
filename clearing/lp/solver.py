"""Linear, mixed-integer and least-squares solves. Of those that clear, the only file that knows HiGHS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from ..arrays import Flags, Floats, Ints, Sparse
from ..cancel import interruptibly
from ..formulation.program import Program
from ..tuning import TUNING
from .deadline import OutOfTime, seconds_left

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kUpper", "kBasic")])
_FEASIBLE_SOLUTION = 2
_NO_LIMIT = 2**31 - 1
_SOON_SOLVED = 100_000  # entries of a linear program that ends before anyone would miss a Ctrl-C
_PERTURBATION = "dual_simplex_cost_perturbation_multiplier"
# A dive supplies the start. On top of it, HiGHS's own heuristics take up to nine tenths of an easy solve.
_QUICK_MIP = {
    "mip_max_nodes": TUNING.quick_nodes,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_find_analytic_centre": False,
}


class SolverError(RuntimeError):
    """HiGHS ended with neither a solution nor a proof that there is none."""


@dataclass(frozen=True)
class Solution:
    values: Floats
    duals: Floats  # of the rows: what one unit more on the right-hand side costs


@dataclass(frozen=True)
class MipOutcome:
    values: Floats | None  # None if no solution was found
    bound: float  # no solution costs less; infinite if there is none
    timed_out: bool = False
    gave_up: bool = False  # worth another try, thoroughly
    nodes: int = 0


class _Highs:
    """One instance of HiGHS, which returns an error as a status: `call` raises it."""

    def __init__(self, program: Program, integer: Flags | None = None, **options: Any) -> None:
        self.raw, self._branches = highspy.Highs(), integer is not None
        self.set(output_flag=False, threads=1, **options)  # more threads make results unrepeatable
        matrix = sp.csc_array(program.matrix)
        rows, columns = matrix.shape
        kinds = np.zeros(columns) if integer is None else integer
        self.call(
            "passModel",
            *(columns, rows, matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(_index(matrix.indptr), _index(matrix.indices), matrix.data, _index(kinds)),
        )

    def call(self, method: str, *arguments: Any) -> None:
        if getattr(self.raw, method)(*arguments) == highspy.HighsStatus.kError:
            cause = ": a number in the session is too large" if method == "passModel" else ""
            raise SolverError(f"HiGHS refused the call {method}{cause}")

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self.call("setOptionValue", name, value)

    def run(self, seconds: float) -> Any:
        """The model's status after at most `seconds`. A run that fails says so in that status."""
        # HiGHS counts a linear program's limit from the instance's first run.
        self.set(time_limit=self.raw.getRunTime() + max(seconds, 1e-3))
        if self._branches or self.raw.getNumNz() > _SOON_SOLVED:
            interruptibly(self._run, stop=lambda: self.set(time_limit=0.0))
        else:
            self._run()
        return self.raw.getModelStatus()

    def _run(self) -> None:
        # Its pool of threads keeps the size of its first use, and refuses a run that asks for another.
        # Dropping it before and after lets the user's own models have theirs.
        highspy.Highs.resetGlobalScheduler(False)
        try:
            self.raw.run()
        finally:
            highspy.Highs.resetGlobalScheduler(False)

    def finish(self) -> Any:
        """Run within the deadline, or raise `OutOfTime`."""
        if (seconds := seconds_left()) <= 0 or (status := self.run(seconds)) == _STATUS.kTimeLimit:
            raise OutOfTime("the solver did not finish in the time allowed")
        return status

    def values(self) -> Floats:
        return _array(self.raw.getSolution().col_value)


def _index(values: Any) -> Any:
    return np.asarray(values, dtype=np.int32)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


class WarmLp:
    """One HiGHS instance that keeps its basis through changed bounds and costs, new rows and new columns."""

    def __init__(
        self, program: Program, *, scaled: bool = False, steepest: bool = False, presolve: bool = True
    ) -> None:
        # Steepest-edge weights (2) cost more to set up than a warm solve takes, so the default is Devex.
        # Perturbed costs would reorder tangents a millionth of a euro apart, and every solve would have to
        # sort them back.
        options = {_PERTURBATION: 0.0, "simplex_dual_edge_weight_strategy": 2 if steepest else 1}
        self._highs, self._presolve = _Highs(program, None, **options), "choose" if presolve else "off"
        if scaled:
            self._highs.set(simplex_scale_strategy=0)
        self._most_iterations = 10_000 + 20 * len(program.row_lower)  # past these, it is going in circles
        self.iterations = 0

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._change("changeColsBounds", columns, lower, upper)

    def price_columns(self, columns: Ints, cost: Floats) -> None:
        self._change("changeColsCost", columns, cost)

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._change("changeRowsBounds", rows, lower, upper)

    def _change(self, method: str, places: Ints, *values: Floats) -> None:
        """`places` must rise."""
        if len(places):
            self._highs.call(method, len(places), _index(places), *values)

    def add_rows(self, entries: Sparse, lower: Floats, upper: Floats) -> None:
        rows = sp.csr_array(entries)
        packed = (rows.nnz, _index(rows.indptr[:-1]), _index(rows.indices), rows.data)
        self._highs.call("addRows", len(lower), lower, upper, *packed)

    @property
    def basic(self) -> Flags:
        """By row and then by column, after a solve."""
        raw = self._highs.raw
        places, basic = raw.getBasicVariables()[1], np.zeros(raw.getNumRow() + raw.getNumCol(), dtype=bool)
        basic[np.where(places < 0, -1 - places, raw.getNumRow() + places)] = True
        return basic

    def start_from(self, basic: Flags, high: Flags) -> None:
        """Both by row and then by column. Those that are neither are at their lower bounds."""
        basis, height = highspy.HighsBasis(), self._highs.raw.getNumRow()
        statuses = _STATUSES[np.where(basic, 2, high)].tolist()
        basis.row_status, basis.col_status, basis.alien = statuses[:height], statuses[height:], False
        self._highs.call("setBasis", basis)

    def forget(self) -> None:
        """Drop the basis, so that the next solve starts cold."""
        self._highs.call("clearSolver")

    def solve(self) -> Solution | None:
        """The optimum, or None if there is no feasible point. After numerical trouble it starts afresh."""
        highs = self._highs
        try:
            for presolve, most in (
                (self._presolve, self._most_iterations),
                ("choose", _NO_LIMIT),
                ("off", _NO_LIMIT),
            ):
                highs.set(presolve=presolve, simplex_iteration_limit=most)
                status = highs.finish()
                self.iterations += max(highs.raw.getInfoValue("simplex_iteration_count")[1], 0)
                if status in _INFEASIBLE:
                    return None
                if status == _STATUS.kOptimal or (status == _STATUS.kUnknown and self._is_vertex_optimal()):
                    return self._solution()
                self.forget()
                highs.set(**{_PERTURBATION: 1.0})
        finally:
            highs.set(**{_PERTURBATION: 0.0})
        raise SolverError(f"HiGHS could not solve a linear program: {status.name}")

    def last(self) -> Solution | None:
        """Where the method stood when it found the program infeasible. None if presolve found that."""
        return self._solution() if self._highs.raw.getInfo().basis_validity else None

    def _solution(self) -> Solution:
        solution = self._highs.raw.getSolution()
        return Solution(_array(solution.col_value), _array(solution.row_dual))

    def _is_vertex_optimal(self) -> bool:
        """HiGHS says "unknown" when large terms of the objective cancel, though both sides are feasible."""
        info = self._highs.raw.getInfo()
        return bool(info.primal_solution_status == info.dual_solution_status == _FEASIBLE_SOLUTION)


def stall_seconds(depth: Ints) -> float:
    """How long a MILP may go without a look at the clock, if its linked binaries lie this deep.

    HiGHS follows each binary's implications to the end of its chain, in one step. That took 9 s on two
    chains of 2,500, and 37 to 80 s on one of 5,000. Families of a real depth take no time.
    """
    return 2e-9 * float(depth @ depth)


def solve_mip(
    program: Program,
    integer: Flags,
    *,
    gap: float,
    seconds: float,
    start: Floats | None = None,
    strict: bool = False,
    thorough: bool = False,
    cutoff: float = np.inf,
    first_only: bool = False,
    proving: bool = False,
    nodes: int | None = None,
    stall: float = 0.0,
    watch: Callable[[Floats, float], None] | None = None,
) -> MipOutcome:
    """Branch and bound to an absolute `gap`, among the solutions that cost less than `cutoff`.

    `strict` narrows how far from whole a binary may be. Unless `thorough`, it runs without HiGHS's
    heuristics, and gives up after a few nodes. `watch` is given each better solution, and the bound.
    `proving` is for a long search that expects no solution: it presolves, and does not give up.
    It is told to stop `stall` seconds early, and does not begin if that leaves no time.
    """
    if stall and (seconds := seconds - stall) <= 0:
        return MipOutcome(None, -np.inf, timed_out=True)
    if start is not None and not _within_bounds(program, start):
        start = None  # HiGHS would refuse all of it
    options: dict[str, Any] = {"mip_abs_gap": gap, "mip_rel_gap": 0.0, **({} if thorough else _QUICK_MIP)}
    # Presolve finds little in the welfare problem, and each restart repeats it.
    options |= {"presolve": "on", "mip_max_nodes": _NO_LIMIT} if proving else {"presolve": "off"}
    if nodes is not None:
        options["mip_max_nodes"] = nodes
    if start is None:
        options["objective_bound"] = cutoff
    if first_only:
        options["mip_max_improving_sols"] = 1
    # HiGHS holds rows to the strict tolerance too, and fails if its own solution misses it.
    for tolerance in (1e-9, 1e-6) if strict else (1e-6,):
        highs = _Highs(program, integer, mip_feasibility_tolerance=tolerance, **options)
        if start is not None:
            highs.call("setSolution", len(start), _index(np.arange(len(start))), start)
        if watch is not None:
            highs.raw.cbMipImprovingSolution.subscribe(
                lambda event: watch(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)
            )
        status, info = highs.run(seconds), highs.raw.getInfo()
        if status in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
            found = info.primal_solution_status == _FEASIBLE_SOLUTION
            bound = (
                info.mip_dual_bound if integer.any() else info.objective_function_value if found else -np.inf
            )
            return MipOutcome(
                highs.values() if found else None,
                min(bound, cutoff) if start is None else bound,
                timed_out=status == _STATUS.kTimeLimit,
                gave_up=status == _STATUS.kSolutionLimit,
                nodes=max(info.mip_node_count, 0),
            )
        seconds -= highs.raw.getRunTime()
    if start is None and status in (*_INFEASIBLE, _STATUS.kObjectiveBound):
        return MipOutcome(None, cutoff, nodes=max(info.mip_node_count, 0))
    raise SolverError(f"HiGHS could not solve a mixed-integer program: {status.name}")


def _within_bounds(program: Program, values: Floats) -> bool:
    return bool(((program.lower - 1e-7 <= values) & (values <= program.upper + 1e-7)).all())


def solve_qp(program: Program, curvature: Floats) -> Floats | None:
    """Minimise `cost @ x + curvature @ x**2 / 2`. None where HiGHS's active-set method gives up."""
    size = len(curvature)
    limit = 200 + 10 * (size + len(program.row_lower))
    highs = _Highs(program, qp_iteration_limit=limit, qp_regularization_value=1e-11)
    hessian = sp.diags_array(curvature, format="csc")
    hessian.eliminate_zeros()
    shape = (size, hessian.nnz, highspy.HessianFormat.kTriangular)
    highs.call("passHessian", *shape, _index(hessian.indptr), _index(hessian.indices), hessian.data)
    return highs.values() if highs.finish() == _STATUS.kOptimal else None


def infeasibility_proof(program: Program) -> Floats | None:
    """Row multipliers whose sum no point within the bounds can meet, or None if the program is feasible."""
    highs = _Highs(program, presolve="off")
    if highs.finish() not in _INFEASIBLE:
        return None
    status, found, ray = highs.raw.getDualRay()
    return np.asarray(ray, dtype=np.float64) if found and status != highspy.HighsStatus.kError else None
