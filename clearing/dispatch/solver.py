"""Linear, mixed-integer and least-squares solves. The only file that knows HiGHS."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import Flags, Floats, Ints, Sparse
from clearrun.clearing.formulation.program import Program

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_FEASIBLE_SOLUTION = 2
# A dive supplies the start. On top of it, HiGHS's own heuristics take up to nine tenths of an easy solve.
_QUICK_MIP = {
    "mip_max_nodes": 300,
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


def _load(program: Program, integer: Flags | None = None, **options: Any) -> Any:
    highs = highspy.Highs()
    # The thread pool belongs to the process, and more threads make results unrepeatable.
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    matrix = sp.csc_array(program.matrix)
    rows, columns = matrix.shape
    kinds = np.zeros(columns) if integer is None else integer
    status = highs.passModel(
        *(columns, rows, matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(_index(matrix.indptr), _index(matrix.indices), matrix.data, _index(kinds)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: a number in the session is too large")
    return highs


def _index(values: Any) -> Any:
    return np.asarray(values, dtype=np.int32)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


class WarmLp:
    """One HiGHS instance that keeps its basis through changed bounds and costs, new rows and new columns."""

    def __init__(self, program: Program) -> None:
        # Steepest-edge weights cost more to set up than a warm solve takes, so use Devex. Perturbed costs
        # would reorder tangents a millionth of a euro apart, and every solve would have to sort them back.
        self._highs = _load(
            program, simplex_dual_edge_weight_strategy=1, dual_simplex_cost_perturbation_multiplier=0.0
        )
        self.iterations = 0

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), _index(columns), lower, upper)

    def price_columns(self, columns: Ints, cost: Floats) -> None:
        self._highs.changeColsCost(len(columns), _index(columns), cost)

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), _index(rows), lower, upper)

    def add_columns(self, entries: Sparse, cost: Floats, lower: Floats, upper: Floats) -> None:
        self._highs.addCols(len(cost), cost, lower, upper, *self._packed(sp.csc_array(entries)))

    def add_rows(self, entries: Sparse, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, *self._packed(sp.csr_array(entries)))

    @staticmethod
    def _packed(entries: Sparse) -> tuple[int, Any, Any, Floats]:
        return entries.nnz, _index(entries.indptr[:-1]), _index(entries.indices), entries.data

    def forget(self) -> None:
        """Drop the basis, so that the next solve starts cold."""
        self._highs.clearSolver()

    def solve(self) -> Solution | None:
        """The optimum, or None if there is no feasible point. After numerical trouble it starts afresh."""
        for presolve in ("choose", "choose", "off"):
            self._highs.setOptionValue("presolve", presolve)
            self._highs.run()
            self.iterations += max(self._highs.getInfoValue("simplex_iteration_count")[1], 0)
            status = self._highs.getModelStatus()
            if status in _INFEASIBLE:
                return None
            if status == _STATUS.kOptimal or self._is_vertex_optimal():
                solution = self._highs.getSolution()
                return Solution(_array(solution.col_value), _array(solution.row_dual))
            self.forget()
            self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 1.0)
        raise SolverError(f"HiGHS could not solve a linear program: {status.name}")

    def _is_vertex_optimal(self) -> bool:
        """HiGHS says "unknown" when large terms of the objective cancel, though both sides are feasible."""
        info = self._highs.getInfo()
        feasible = info.primal_solution_status == info.dual_solution_status == _FEASIBLE_SOLUTION
        return bool(feasible and self._highs.getModelStatus() == _STATUS.kUnknown)


def solve_mip(
    program: Program,
    integer: Flags,
    *,
    gap: float,
    seconds: float,
    start: Floats | None,
    strict: bool,
    thorough: bool,
) -> MipOutcome:
    """Branch and bound to an absolute `gap`. `strict` narrows how far from whole a binary may be.

    Unless `thorough`, it runs without HiGHS's heuristics, and gives up after a few nodes.
    """
    highs = _load(
        program,
        integer,
        mip_abs_gap=gap,
        mip_rel_gap=0.0,
        presolve="off",  # it finds little here, and each restart repeats it
        time_limit=max(seconds, 0.01),
        mip_feasibility_tolerance=1e-9 if strict else 1e-6,
        **({} if thorough else _QUICK_MIP),
    )
    if start is not None:
        highs.setSolution(len(start), _index(np.arange(len(start))), start)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in _INFEASIBLE:
        return MipOutcome(None, np.inf)
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
        raise SolverError(f"HiGHS could not solve a mixed-integer program: {status.name}")
    found = info.primal_solution_status == _FEASIBLE_SOLUTION
    values = _array(highs.getSolution().col_value) if found else None
    bound = info.mip_dual_bound if integer.any() else info.objective_function_value if found else -np.inf
    return MipOutcome(
        values, bound, timed_out=status == _STATUS.kTimeLimit, gave_up=status == _STATUS.kSolutionLimit
    )


def solve_qp(program: Program, curvature: Floats) -> Floats | None:
    """Minimise `cost @ x + curvature @ x**2 / 2`. None where HiGHS's active-set method gives up."""
    size = len(curvature)
    limit = 200 + 10 * (size + len(program.row_lower))
    highs = _load(program, qp_iteration_limit=limit, qp_regularization_value=1e-11)
    hessian = sp.diags_array(curvature, format="csc")
    hessian.eliminate_zeros()
    shape = (size, hessian.nnz, highspy.HessianFormat.kTriangular)
    highs.passHessian(*shape, _index(hessian.indptr), _index(hessian.indices), hessian.data)
    highs.run()
    return _array(highs.getSolution().col_value) if highs.getModelStatus() == _STATUS.kOptimal else None


def infeasibility_proof(program: Program) -> Floats | None:
    """Row multipliers whose sum no point within the bounds can meet, or None if the program is feasible."""
    highs = _load(program, presolve="off")
    highs.run()
    if highs.getModelStatus() not in _INFEASIBLE:
        return None
    _, found, ray = highs.getDualRay()
    return np.asarray(ray, dtype=np.float64) if found else None
