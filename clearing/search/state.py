"""One clearing in progress: the steps that every design is made of, on one shared market."""

from dataclasses import dataclass

import numpy as np

from clearrun.clearing.arrays import PRICE_TOLERANCE, Flags, Floats
from clearrun.clearing.clock import Clock
from clearrun.clearing.search.problem.welfare import ROUGH, Point, WelfareProblem
from clearrun.clearing.lp.solver import SolverError
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.orders.incomes import cheapest_first
from clearrun.clearing.formulation.orders.kind import ACCEPTED_RATIO, Acceptance
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.formulation.rules import DispatchRules
from clearrun.clearing.settings import Settings
from clearrun.clearing.settle.congestion import PricedNetwork
from clearrun.clearing.search.pricing.paradox import Standing, standing
from clearrun.clearing.search.pricing.supporting import find_prices
from clearrun.clearing.search.coupling.pun_period import Hold, is_balanced
from clearrun.clearing.search.coupling.pun import NationalPrice, PunConflict, PunSearch
from clearrun.clearing.search.coupling.adequacy import serve_price_takers
from clearrun.clearing.search.welfare.choose import CENT, Choice, Stage, allowed_gap, maximise_welfare
from clearrun.clearing.search.problem.conflict import conflict
from clearrun.clearing.search.problem.direction import fix_choice, solve_one_way
from clearrun.clearing.search.coupling.intuitive import patch, take_back, unintuitive_periods
from clearrun.clearing.search.pricing.margins import Margins
from clearrun.clearing.search.pricing.ties import break_ties, pun_demand

_MOST_CHOICES = 8
_MOST_PUN_REPAIRS = 20


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    """An optimum with fixed binaries that the patch and the PUN search have nothing more to say on."""

    point: Point
    saved: Program
    holds: list[tuple[Hold, bool]]
    welfare: float  # with PUN demand at its own bids


@dataclass(frozen=True, kw_only=True)
class PricedDispatch:
    """A dispatch with its ties broken and its prices found: the paper's pure market solution."""

    dispatch: Dispatch
    network: PricedNetwork
    margins: Margins
    state: Acceptance
    standing: Standing
    national: list[NationalPrice]
    unintuitive: list[int]  # periods

    @property
    def mcp(self) -> Floats:
        return self.network.prices.mcp

    @property
    def welfare(self) -> float:
        return self.dispatch.welfare

    @property
    def unbalanced(self) -> list[int]:
        """The periods whose PUN imbalance is out of tolerance."""
        return [pun.period for pun in self.national if not is_balanced(pun.imbalance)]


class Auction:
    def __init__(self, book: Book, settings: Settings, clock: Clock, rules: DispatchRules) -> None:
        self.book, self.settings, self.clock = book, settings, clock
        with clock.step("model"):
            self.problem = WelfareProblem(book, rules)
            self.pun = PunSearch(self.problem, cold=settings.cold_start)
        self.gap_setting = CENT if settings.exact and settings.gap is None else settings.gap
        self.bound: float | None = None  # of the first MILP, unless a design tightens it
        self.gap = 0.0  # of the last MILP
        self.proven = False
        self.removed = 0
        self.rationed = False  # whether the adequacy patch has had a say

    @property
    def allowed_gap(self) -> float:
        return allowed_gap(self.gap_setting, self.bound or 0.0)

    @property
    def altered(self) -> bool:
        """Whether the patch or the PUN search has changed the welfare problem."""
        return bool(len(self.problem.in_force("patched_branch"))) or self.pun.altered

    @property
    def may_steer(self) -> bool:
        """Whether the day has a PUN to search, or flow-based exchanges that may need the patch."""
        meshed = self.settings.flow_based == "intuitive" and self.book.network.lines.flow_based.any()
        return bool(meshed or len(self.book.pun_nodes))

    def choose(
        self,
        allowed: Flags | None = None,
        start: Point | None = None,
        valid: bool = False,
        stage: Stage = "only",
    ) -> Choice | None:
        """Solve the welfare problem with free binaries. `valid` says that any choice would do as a result."""
        gap = self.gap_setting if self.bound is None else self.allowed_gap
        choice = maximise_welfare(
            self.problem,
            self.clock,
            gap,
            allowed=allowed,
            start=start,
            bounds=self.bound is None,
            valid=valid,
            stage=stage,
        )
        if choice is not None:
            self.gap = choice.gap
            self.bound = choice.bound if self.bound is None else self.bound
        return choice

    def first_dispatch(self, valid: bool = False, stage: Stage = "only") -> Dispatch:
        """The MILP, then the patch and the PUN search. Where those need other binaries, the MILP again.

        `valid` says that the design can settle any dispatch, so that the clock notes each as a result.
        """
        attempt = 0
        while True:
            with self.clock.within(0.6 if self.may_steer else 1.0):
                choice = self.choose(valid=valid and not self.may_steer, stage=stage)
                while choice is None and take_back(self.problem):
                    choice = self.choose()
            if choice is None:
                searched = self.bound is not None and len(self.book.pun_nodes)
                raise PunConflict(self.pun.forced) if searched else conflict(self.problem)
            # If even the MILP needs rejected PUN demand, only the search can still help, by accepting it.
            patient = attempt >= _MOST_CHOICES // 2 or self.pun.needs_rejected(choice.point)
            began = self.clock.elapsed
            if (dispatch := self.steer(choice.point, ROUGH, patient=patient)) is not None:
                self.clock.keep_back(2 * (self.clock.elapsed - began))  # pricing steers once more
                if valid:
                    self.clock.valid_result(dispatch.welfare)
                return dispatch
            # Patches alone come to an end, since each failure has added one.
            if attempt >= _MOST_CHOICES and len(self.book.pun_nodes):
                raise PunConflict(self.pun.forced)
            attempt += 1

    def steer(
        self, point: Point | None, tolerance: float, unbalanced: list[int] | None = None, patient: bool = True
    ) -> Dispatch | None:
        """Patch and search, with the binaries fixed, until neither changes anything.

        None if that is infeasible, or needs rejected PUN demand: at its end or, unless `patient`, on the way.
        `unbalanced` periods are searched again.
        """
        problem = self.problem
        if point is None or point.error > tolerance:
            point = self.solve(tolerance)
        self.pun.reopen(unbalanced)
        while point is not None:
            if self._patch(point.values, point.prices, max(point.error, PRICE_TOLERANCE)):
                with self.clock.step("patch"):
                    point = solve_one_way(problem, tolerance)
                self.pun.reopen()
                continue
            before = point
            with self.clock.step("pun"):
                searched = self.pun.run(point, tolerance, in_turn=unbalanced is not None, patient=patient)
            point = self._adequate(point, tolerance) if searched is point else searched
            if point is searched is before:
                break
        if point is None or self.pun.needs_rejected(point):
            return None
        return Dispatch(
            point=point, saved=problem.save(), holds=self.pun.state(), welfare=self._welfare(point)
        )

    def _adequate(self, point: Point, tolerance: float) -> Point | None:
        """The optimum under the adequacy patch; `point` itself if that has nothing to add."""
        problem = self.problem
        with self.clock.step("patch"):
            if problem.guaranteed.any() or not serve_price_takers(problem, point, self.clock.warn_once):
                return point
            self.rationed = True
            self.pun.reopen()
            if (held := solve_one_way(problem, tolerance)) is None:
                raise SolverError("the dispatch that serves the price takers first was not found")
            return held

    def solve(self, tolerance: float, at_least: float = -np.inf) -> Point | None:
        with self.clock.step("welfare"):
            return solve_one_way(self.problem, tolerance, at_least)

    def go_back(self, dispatch: Dispatch) -> None:
        """Put the binaries, the patched branches and the PUN demand back as they were."""
        self.problem.restore(dispatch.saved)
        fix_choice(self.problem, dispatch.point.values)
        self.pun.restore(dispatch.holds)

    def price(self, point: Point | None) -> PricedDispatch | None:
        """Steer to full precision, break ties, and find prices. `point` is the last solve, if current."""
        unbalanced, repairs = None, 0
        while (dispatch := self.steer(point, PRICE_TOLERANCE, unbalanced)) is not None:
            priced = self._price(dispatch)
            if self._patch(priced.network.values, priced.mcp, PRICE_TOLERANCE):
                point, unbalanced = None, None
            elif self.problem.rules.balance_pun and priced.unbalanced and repairs < _MOST_PUN_REPAIRS:
                point, unbalanced, repairs = dispatch.point, priced.unbalanced, repairs + 1
            else:
                return priced
        return None

    def glance(self, point: Point) -> Standing:
        """Who loses at an optimum's best prices, short of the patch, the PUN search and the tie-breaks."""
        with self.clock.step("prices"):
            state, balance = self.acceptance(point.values), self.pun.balance(point.values)
            prices = find_prices(self.problem, point, point.values, state, balance, intuitive=False)
            return standing(self.book, state, prices.mcp)

    def _price(self, dispatch: Dispatch) -> PricedDispatch:
        problem, point = self.problem, dispatch.point
        with self.clock.step("ties"):
            values, margins = break_ties(problem, point, self.clock.warn_once)
        with self.clock.step("prices"):
            state, intuitive = self.acceptance(values), self.settings.flow_based == "intuitive"
            balance = self.pun.balance(values)
            prices = find_prices(
                problem, point, values, state, balance, intuitive=intuitive, choice=self.settings.price_choice
            )
            crooked = (
                unintuitive_periods(problem, values, prices.mcp, PRICE_TOLERANCE).tolist()
                if intuitive
                else []
            )
            return PricedDispatch(
                dispatch=dispatch,
                network=PricedNetwork(values=values, prices=prices),
                margins=margins,
                state=state,
                standing=standing(self.book, state, prices.mcp),
                national=self.pun.national_prices(values, prices.mcp),
                unintuitive=crooked,
            )

    def acceptance(self, values: Floats) -> Acceptance:
        problem = self.problem
        ratio, output = values[problem.at("block_ratio")], values[problem.at("step")]
        on = problem.selection(values)[len(ratio) :]
        if problem.rules.incomes == "costs":
            output = cheapest_first(self.book.units, output, on)
        moved = {name: values[problem.at(name)] for name in ("charged", "discharged")}
        return Acceptance(
            **{name: np.where(mw > 1e-9, mw, 0) for name, mw in moved.items()},
            ratio=np.where(ratio > ACCEPTED_RATIO, ratio, 0),
            output=np.where(output > 1e-9, output, 0),
            on=on,
        )

    def _patch(self, values: Floats, prices: Floats, tolerance: float) -> bool:
        if self.settings.flow_based != "intuitive":
            return False
        with self.clock.step("patch"):
            if patched := patch(self.problem, values, prices, tolerance):
                self.problem.guarantee(np.zeros(len(self.problem.guaranteed)))  # they may no longer fit
            return patched

    def _welfare(self, point: Point) -> float:
        problem, book = self.problem, self.book
        columns = problem.pun_columns()
        as_held = problem.program.cost[columns] @ point.values[columns]
        curves = book.nodes + np.arange(len(book.pun_nodes))
        as_bid = problem.curves.cost(curves, -pun_demand(problem, point.values)).sum()
        return point.objective + float(as_held - as_bid) * book.hours
