"""A small linear program, written a row at a time, with convex squares in its objective."""

import highspy
import numpy as np

INF = float("inf")


def combine(*weighted):
    """The sum of (factor, expression) pairs. An expression maps columns to coefficients."""
    result = {}
    for factor, terms in weighted:
        for column, value in terms.items():
            result[column] = result.get(column, 0.0) + factor * value
    return result


def value_of(terms, x):
    return sum(x[column] * value for column, value in terms.items())


class Program:
    """Minimises `cost * x + square * x**2`. Each square is met by tangents, added until it is exact."""

    def __init__(self):
        self.highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
            self.highs.setOptionValue(option, value)
        self.cost, self.low, self.high, self.rows = [], [], [], []
        self.squares = {}  # by column: its coefficient, and the column that stands for its square

    def column(self, low=-INF, high=INF, cost=0.0, square=0.0):
        index = len(self.cost)
        self.highs.addCol(cost, low, high, 0, [], [])
        self.cost.append(cost), self.low.append(low), self.high.append(high)
        if square:
            self.squares[index] = (square, self.column(0, INF, 1.0))
        return index

    def row(self, terms, low=-INF, high=INF):
        self.rows.append((terms, low, high))
        self._add(terms, low, high)
        return len(self.rows) - 1

    def _add(self, terms, low, high):
        self.highs.addRow(low, high, len(terms), list(terms), list(terms.values()))

    def bound(self, column, low, high):
        self.low[column], self.high[column] = low, high
        self.highs.changeColBounds(column, low, high)

    def minimise(self, terms):
        """Solve for a new linear objective."""
        self.cost = [terms.get(column, 0.0) for column in range(len(self.cost))]
        self.highs.changeColsCost(len(self.cost), np.arange(len(self.cost)), np.array(self.cost))
        return self.solve()

    def solve(self):
        """The least cost and the columns' values; None if infeasible."""
        for _ in range(60):
            if not self._run():
                return None
            x = list(self.highs.getSolution().col_value)
            short = {c: a * x[c] ** 2 - x[above] for c, (a, above) in self.squares.items()}
            cuts = [c for c in short if short[c] > 3e-7 + 1e-13 * x[self.squares[c][1]]]
            if not cuts:
                break
            for column in cuts:
                a, above = self.squares[column]
                self._add({above: 1.0, column: -2 * a * x[column]}, -a * x[column] ** 2, INF)
        assert sum(short.values()) < 1e-3, "the tangents did not close in"
        return float(np.dot(self.cost, x)) + sum(short.values()), x

    def _run(self):
        for _ in range(2):
            self.highs.run()
            status = self.highs.getModelStatus()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
                return status == highspy.HighsModelStatus.kOptimal
            self.highs.clearSolver()
        raise AssertionError(f"the oracle's solver ended with {status}")

    def duals(self, x):
        """A program whose solutions are the duals that support `x`; its column `i` is the dual of row `i`."""
        duals, entries = Program(), [{} for _ in self.cost]
        for index, (terms, low, high) in enumerate(self.rows):
            level = value_of(terms, x)
            duals.column(-INF if level > high - 1e-6 else 0, INF if level < low + 1e-6 else 0)
            for column, value in terms.items():
                entries[column][index] = value
        stand_ins = {above for _, above in self.squares.values()}
        for column in set(range(len(x))) - stand_ins:
            a = self.squares.get(column, (0.0,))[0]
            # A square that is met to e euros leaves its slope uncertain by 2 * sqrt(a * e).
            slope, slack = self.cost[column] + 2 * a * x[column], 4 * (a * 1e-6) ** 0.5
            low = -INF if x[column] < self.low[column] + 1e-6 else slope - slack
            high = INF if x[column] > self.high[column] - 1e-6 else slope + slack
            duals.row(entries[column], low, high)
        return duals
