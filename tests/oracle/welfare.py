"""The welfare problem with a column for every order, solved by trying every selection in turn."""

import itertools
from collections import defaultdict

from clearing.screening import verify
from tests.oracle.network import add_domain, add_levels
from tests.oracle.program import INF, Program, combine, value_of

SIGN = {"buy": 1, "sell": -1}


def grouped(rows, key):
    groups = defaultdict(list)
    for row in rows:
        if row[key] is not None:
            groups[row[key]].append(row)
    return dict(groups)


def family(blocks, name):
    """The rows of a block and of all its descendants, or of all the blocks in its loop."""
    if loop := blocks[name][0]["loop"]:
        return [row for rows in blocks.values() for row in rows if row["loop"] == loop]
    children = [child for child, rows in blocks.items() if rows[0]["parent"] == name]
    return blocks[name] + [row for child in children for row in family(blocks, child)]


def covered(order):
    """The nodes of an hourly order."""
    return [(order["zone"], order["period"] + later) for later in range(order["span"])]


def has_condition(unit):
    return unit["kind"] == "scalable" or bool(unit["fixed_term"] or unit["variable_term"])


def required_income(unit, active, orders, energy):
    """What a unit must earn when its `orders` sell `energy` (MWh by id); None with no income to meet."""
    if not active or not has_condition(unit):
        return None
    if unit["kind"] == "scalable":
        return unit["fixed_term"] + sum(order["price"] * energy[order["id"]] for order in orders)
    if sum(energy[order["id"]] for order in orders if not order["stop"]) < 1e-6:
        return None
    return unit["fixed_term"] + unit["variable_term"] * sum(energy[order["id"]] for order in orders)


def or_inf(limit):
    return INF if limit is None else limit


class Book:
    """A screened session as plain rows."""

    def __init__(self, session, settings):
        verified = verify(session, settings)
        self.session = session = verified.session
        self.settings, self.hours = settings, session.hours
        self.conventional = settings.design == "conventional"
        self.day = range(1, session.periods + 1)
        self.nodes = list(itertools.product(session.zones["zone"], self.day))
        forced = verified.forced & (not self.conventional)
        self.orders = session.orders.with_columns(stop=verified.stop, forced=forced).to_dicts()
        self.sub_orders = defaultdict(list, grouped(self.orders, "unit"))
        self.blocks = grouped(session.blocks.to_dicts(), "id")
        self.flexible, self.units = session.flexible.to_dicts(), session.units.to_dicts()
        self.lines = session.lines.to_dicts()
        self.stores = [
            s | {"final": s["initial"]} if s["final"] is None else s for s in session.storage.to_dicts()
        ]

    def selections(self):
        """Every on/off state, as {(table, id): state}. A flexible order's state is its period, or None."""
        choices = {("blocks", name): (False, True) for name in self.blocks}
        choices |= {("flexible", order["id"]): (None, *self.day) for order in self.flexible}
        for unit in self.units:
            free = unit["kind"] == "scalable" or (self.conventional and has_condition(unit))
            forced = any(order["forced"] for order in self.sub_orders[unit["id"]])
            choices["units", unit["id"]] = (False, True) if free and not forced else (True,)
        return [dict(zip(choices, states, strict=True)) for states in itertools.product(*choices.values())]


class Dispatch:
    """One selection's linear program. `patched` holds (branch, period); `fixed` holds MW by order id."""

    def __init__(self, book, selection, patched=(), fixed=None):
        self.book, self.selection, self.program = book, selection, Program()
        self.supply = {node: {} for node in book.nodes}
        self.accepted = {order["id"]: self._order(order, fixed or {}) for order in book.orders}
        self.ratio = {name: self._block(name, rows) for name, rows in book.blocks.items()}
        self._families()
        for order in book.flexible:
            if period := selection["flexible", order["id"]]:
                self._trade(order, period, order["quantity"], order["quantity"])
        self._units()
        self.lossy = []  # pairs of columns, of which only one may be used
        self.stored = {store["id"]: self._store(store) for store in book.stores}
        self._network(patched)

    def _trade(self, order, period, low, high, square=0.0):
        sign, span = SIGN[order["side"]], order.get("span", 1)
        column = self.program.column(
            low, high, -sign * order["price"] * self.book.hours * span, square * span
        )
        for later in range(span):
            self.supply[order["zone"], period + later][column] = -sign
        return column

    def _order(self, order, fixed):
        low, high, square = order["quantity"] if order["forced"] else order["minimum"], order["quantity"], 0
        if order["unit"] and not self.selection["units", order["unit"]]:
            low, high = 0, high if order["stop"] and self.book.conventional else 0
        if order["id"] in fixed:
            low = high = fixed[order["id"]]
        if order["price_end"] is not None and order["quantity"]:
            square = abs(order["price_end"] - order["price"]) / order["quantity"] / 2 * self.book.hours
        return self._trade(order, order["period"], low, high, square)

    def _block(self, name, rows):
        on, sign = self.selection["blocks", name], SIGN[rows[0]["side"]]
        cost = -sign * sum(row["price"] * row["quantity"] for row in rows) * self.book.hours
        column = self.program.column(on * rows[0]["min_ratio"], float(on), cost)
        for row in rows:
            self.supply[row["zone"], row["period"]][column] = -sign * row["quantity"]
        return column

    def _families(self):
        heads = [rows[0] for rows in self.book.blocks.values()]
        for parent, children in grouped(heads, "parent").items():
            for child in children:
                self.program.row({self.ratio[child["id"]]: 1, self.ratio[parent]: -1}, high=0)
        for first, *others in grouped(heads, "loop").values():
            for other in others:
                self.program.row({self.ratio[first["id"]]: 1, self.ratio[other["id"]]: -1}, 0, 0)
        for members in grouped(heads, "exclusive_group").values():
            self.program.row({self.ratio[member["id"]]: 1 for member in members}, high=1)

    def _store(self, store):
        """Its (charged, discharged) columns by period. The level is a running sum, with no column."""
        pairs, gained, hours = [], {}, self.book.hours
        for period in self.book.day:
            charged = self.program.column(0, store["charge"])
            discharged = self.program.column(0, store["discharge"], store["cost"] * hours)
            self.supply[store["zone"], period] |= {charged: -1, discharged: 1}
            gained = gained | {charged: store["efficiency"] * hours, discharged: -hours}
            low, high = (store["final"],) * 2 if period == self.book.day[-1] else (0, store["capacity"])
            self.program.row(gained, low - store["initial"], high - store["initial"])
            pairs.append((charged, discharged))
        self.lossy += pairs if store["efficiency"] < 1 else []
        return pairs

    def _units(self):
        for unit in self.book.units:
            if self.selection["units", unit["id"]]:
                self.program.column(1, 1, unit["fixed_term"] if unit["kind"] == "scalable" else 0)
                by_period = grouped(self.book.sub_orders[unit["id"]], "period")
                output = [{self.accepted[o["id"]]: 1 for o in by_period.get(t, [])} for t in self.book.day]
                self._ramp(output, [unit] * len(output), None)

    def _ramp(self, levels, limits, previous, offsets=None):
        """Bound each change of `levels + offsets`; the first only where there is a previous value."""
        offsets = offsets or [0] * len(levels)
        steps = zip(levels, [{}, *levels], offsets, [previous, *offsets], limits, strict=False)
        for level, before, offset, offset_before, limit in steps:
            if offset_before is not None and (limit["ramp_up"], limit["ramp_down"]) != (None, None):
                shift = offset_before - offset
                change = combine((1, level), (-1, before))
                self.program.row(change, shift - or_inf(limit["ramp_down"]), shift + or_inf(limit["ramp_up"]))

    def _network(self, patched):
        book, program, session = self.book, self.program, self.book.session
        export, flow = {node: {} for node in book.nodes}, {}
        for line in book.lines:
            period, forward, backward = line["period"], line["capacity_forward"], line["capacity_backward"]
            pair = [program.column(0, INF, line["tariff"] * book.hours) for _ in range(2)]
            flow[line["id"], period] = dict(zip(pair, (1, -1), strict=True))
            program.row(flow[line["id"], period], -or_inf(backward), or_inf(forward))
            ends = (line["from_zone"], line["to_zone"])
            for column, (sender, receiver), most in zip(
                pair, (ends, ends[::-1]), (forward, backward), strict=True
            ):
                program.bound(column, 0, max(or_inf(most), 0))
                export[sender, period][column], export[receiver, period][column] = 1, line["loss"] - 1
            self.lossy += [pair] if line["loss"] else []

        outside = defaultdict(float)
        for row in session.exchanges.to_dicts():
            outside[row["zone"], row["period"]] += row["export"]
        self.balance = {
            node: program.row(
                combine((1, self.supply[node]), (-1, export[node])), outside[node], outside[node]
            )
            for node in book.nodes
        }

        lines = {
            name: sorted(rows, key=lambda row: row["period"])
            for name, rows in grouped(book.lines, "id").items()
        }
        for name, rows in lines.items():
            self._ramp([flow[name, t] for t in book.day], rows, rows[0]["previous_flow"])
        sums = {}
        for name, members in grouped(session.line_sets.to_dicts(), "id").items():
            before = [(member["weight"], lines[member["line"]][0]["previous_flow"]) for member in members]
            previous = None if any(mw is None for _, mw in before) else sum(w * mw for w, mw in before)
            levels = [
                combine(*((member["weight"], flow[member["line"], t]) for member in members))
                for t in book.day
            ]
            self._ramp(levels, members[:1] * len(levels), previous)
            sums |= {(name, t): (level, 0) for t, level in zip(book.day, levels, strict=True)}
        for zone in session.zones.to_dicts():
            levels, offsets = ([table[zone["zone"], t] for t in book.day] for table in (export, outside))
            self._ramp(levels, [zone] * len(levels), zone["previous_position"], offsets)
            daily = {"ramp_up": zone["daily_ramp_up"], "ramp_down": zone["daily_ramp_down"]}
            energy = combine(*((book.hours, level) for level in levels))
            self._ramp([energy], [daily], zone["previous_energy"], [sum(offsets) * book.hours])

        positions = {node: (export[node], outside[node]) for node in book.nodes}
        add_levels(
            program, session.position_limits.to_dicts(), "zone", ("max_export", "max_import"), positions
        )
        add_levels(
            program, session.set_limits.to_dicts(), "id", ("capacity_forward", "capacity_backward"), sums
        )
        add_domain(program, book.lines, session.branches.to_dicts(), flow, patched)

    def solve(self):
        """The best welfare and its solution, with nothing lossy used both ways; None if infeasible."""
        solution = self.program.solve()
        if solution is None:
            return None
        cost, x = solution
        both = next((pair for pair in self.lossy if min(x[column] for column in pair) > 1e-7), None)
        if both is None:
            return -cost, x, list(self.program.high)
        options = []
        for column in both:
            most = self.program.high[column]
            self.program.bound(column, 0, 0)
            options.append(self.solve())
            self.program.bound(column, 0, most)
        return max(filter(None, options), key=lambda option: option[0], default=None)

    def has_price_with_no_loss(self, x, highs):
        """Whether some prices support `x`, exceed the limits least, and leave no block or unit at a loss."""
        book, session = self.book, self.book.session
        self.program.high = highs
        for column in self.ratio.values():  # a block may be cut although it is in the money
            highs[column] = x[column]
        duals, mcp, excess = self.program.duals(x), {}, {}
        for node, row in self.balance.items():
            mcp[node] = duals.column(session.price_min, session.price_max)
            over, under = duals.column(0), duals.column(0)
            duals.row({row: 1 / book.hours, mcp[node]: -1, over: -1, under: 1}, 0, 0)
            excess |= {over: 1, under: 1}
        duals.row(excess, high=value_of(excess, duals.minimise(excess)[1]) + 1e-6)

        def no_loss(trades, required=0.0):
            """`trades` holds (row, period, MWh bought). Bids less cost must reach `required`."""
            income = combine(*((-energy, {mcp[row["zone"], period]: 1}) for row, period, energy in trades))
            bids = sum(row["price"] * energy for row, _, energy in trades)
            duals.row(income, low=required - bids - 1e-5 * sum(abs(trade[2]) for trade in trades) - 1e-6)

        def bought(row, share=1.0):
            return SIGN[row["side"]] * row["quantity"] * share * book.hours

        for name in book.blocks:
            no_loss(
                [
                    (row, row["period"], bought(row, x[self.ratio[row["id"]]]))
                    for row in family(book.blocks, name)
                ]
            )
        for order in book.flexible:
            if period := self.selection["flexible", order["id"]]:
                no_loss([(order, period, bought(order))])
        energy = {name: x[column] * book.hours for name, column in self.accepted.items()}
        for unit in book.units:
            orders, active = book.sub_orders[unit["id"]], self.selection["units", unit["id"]]
            if (required := required_income(unit, active, orders, energy)) is not None:
                no_loss(
                    [(order | {"price": 0}, order["period"], -energy[order["id"]]) for order in orders],
                    required,
                )
        return duals.minimise({}) is not None


def best_welfare(book):
    """The best welfare with PUN orders as ordinary ones and no patch; None if infeasible."""
    solutions = [Dispatch(book, selection).solve() for selection in book.selections()]
    return max((solution[0] for solution in solutions if solution), default=None)


def best_valid_welfare(book):
    """The best welfare of a selection that leaves nothing accepted at a loss; None if there is none.

    Curtailable blocks run as far as welfare takes them, so cutting one further may do better.
    """
    dispatches = [Dispatch(book, selection) for selection in book.selections()]
    solved = [(solution, dispatch) for dispatch in dispatches if (solution := dispatch.solve())]
    for (welfare, x, highs), dispatch in sorted(solved, key=lambda pair: -pair[0][0]):
        if dispatch.has_price_with_no_loss(x, highs):
            return welfare
    return None


def best_welfare_as_searched(book, result):
    """The best welfare with the result's own selection, patches and PUN volumes."""
    selection = {("blocks", name): ratio > 1e-9 for name, ratio in result.blocks.select("id", "ratio").rows()}
    selection |= {
        ("flexible", name): period for name, period in result.flexible.select("id", "period").rows()
    }
    selection |= {("units", name): active for name, active in result.units.select("id", "active").rows()}
    patched = set(result.constraints.filter(kind="patched_branch").select("id", "period").rows())
    accepted = dict(result.orders.select("id", "accepted").rows())
    fixed = {order["id"]: accepted[order["id"]] for order in book.orders if order["pun"]}
    dispatch = Dispatch(book, selection, patched, fixed)
    for name, ratio in result.blocks.select("id", "ratio").rows() if book.conventional else ():
        column = dispatch.ratio[name]
        dispatch.program.bound(column, min(dispatch.program.low[column], ratio), ratio)
    solution = dispatch.solve()
    return solution and solution[0]
