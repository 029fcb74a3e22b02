"""The settlement of the uplift design with an uplift for every order, for a result's dispatch and `mcp`."""

from tests.oracle.program import INF, Program, combine
from tests.oracle.welfare import SIGN, covered, family, grouped, required_income

NOTHING = 1e-7  # MW


class Settlement:
    """Its columns are `xi`, each node's move from `mcp`, and the uplifts."""

    def __init__(self, book, result):
        self.book, self.result, self.program = book, result, Program()
        session, fixed = book.session, book.settings.price_rule == "fixed"
        self.mcp = {
            (zone, period): mcp for zone, period, mcp in result.prices.select("zone", "period", "mcp").rows()
        }
        self.xi = self.program.column(0)
        self.move = {
            node: self.program.column(
                *((0, 0) if fixed else (session.price_min - mcp, session.price_max - mcp))
            )
            for node, mcp in self.mcp.items()
        }
        self.pool = {}  # MWh by uplift
        self.accepted = dict(result.orders.select("id", "accepted").rows())
        self._hourly()
        self._pun()
        self._indivisible()
        self._stores()
        self._lines()
        self.program.row(self.pool, 0, 0)

    def _uplift(self, energy, most=INF):
        column = self.program.column(high=most)
        self.program.row({column: 1, self.xi: -1}, high=0)
        self.pool[column] = energy
        return column

    def _no_loss(self, trades, required=0.0):
        """`trades` holds (sign, MWh, bid, node, uplift). The row is per MWh."""
        energy = sum(trade[1] for trade in trades)
        if energy > NOTHING:
            at_mcp = sum(sign * mwh * (bid - self.mcp[node]) for sign, mwh, bid, node, _ in trades)
            cost = combine(
                *((mwh / energy, {self.move[node]: sign, uplift: 1}) for sign, mwh, _, node, uplift in trades)
            )
            self.program.row(cost, high=(at_mcp - required) / energy)

    def _hourly(self):
        book, trades = self.book, {}
        for order in (order for order in book.orders if not order["pun"] and order["quantity"]):
            sign, nodes, accepted = SIGN[order["side"]], covered(order), self.accepted[order["id"]]
            rise = (
                0 if order["price_end"] is None else (order["price_end"] - order["price"]) / order["quantity"]
            )
            if accepted > NOTHING:
                mwh, bid = accepted * book.hours, order["price"] + rise * accepted / 2
                uplift = self._uplift(mwh * len(nodes))
                self._no_loss([(sign, mwh, bid, node, uplift) for node in nodes])
                trades[order["id"]] = (sign, mwh, 0, nodes[0], uplift)
            rejected = accepted < order["quantity"] - 1e-6
            if book.settings.price_rule == "guarded" and rejected and not order["unit"]:
                room = sum(sign * (self.mcp[node] - order["price"] - rise * accepted) for node in nodes)
                self.program.row({self.move[node]: -sign for node in nodes}, high=max(room, 0))
        energy = {name: accepted * book.hours for name, accepted in self.accepted.items()}
        active = dict(self.result.units.select("id", "active").rows())
        for unit in book.units:
            orders = book.sub_orders[unit["id"]]
            if (required := required_income(unit, active[unit["id"]], orders, energy)) is not None:
                self._no_loss([trades[order["id"]] for order in orders if order["id"] in trades], required)

    def _pun(self):
        served = [
            order for order in self.book.orders if order["pun"] and self.accepted[order["id"]] > NOTHING
        ]
        most = INF if self.book.settings.uplift_config in (2, 4) else 0
        for period, orders in grouped(served, "period").items():
            energy = [self.accepted[order["id"]] * self.book.hours for order in orders]
            uplift = self._uplift(sum(energy), most)
            for bid in {order["price"] for order in orders}:
                nodes = [(order["zone"], period) for order in orders]
                self._no_loss([(1, mwh, bid, node, uplift) for mwh, node in zip(energy, nodes, strict=True)])

    def _indivisible(self):
        book, ratio = self.book, dict(self.result.blocks.select("id", "ratio").rows())

        def energy(row):
            return row["quantity"] * ratio[row["id"]] * book.hours

        totals = {name: sum(map(energy, rows)) for name, rows in book.blocks.items()}
        uplifts = {name: self._uplift(mwh) for name, mwh in totals.items() if mwh > NOTHING}
        for name in book.blocks:
            rows = [row for row in family(book.blocks, name) if row["id"] in uplifts]
            self._no_loss(
                [
                    (SIGN[r["side"]], energy(r), r["price"], (r["zone"], r["period"]), uplifts[r["id"]])
                    for r in rows
                ]
            )
        chosen = dict(self.result.flexible.select("id", "period").rows())
        for order in book.flexible:
            if (period := chosen[order["id"]]) and (mwh := order["quantity"] * book.hours):
                self._no_loss(
                    [(SIGN[order["side"]], mwh, order["price"], (order["zone"], period), self._uplift(mwh))]
                )

    def _stores(self):
        """A store has one uplift, on all that it buys and sells. One that `final` puts at a loss has none."""
        for store in self.book.stores:
            moves = [
                (sign, row[column] * self.book.hours, bid, (store["zone"], row["period"]))
                for row in self.result.storage.filter(id=store["id"]).to_dicts()
                for sign, column, bid in ((1, "charged", 0), (-1, "discharged", store["cost"]))
            ]
            energy = sum(move[1] for move in moves)
            gain = sum(sign * mwh * (bid - self.mcp[node]) for sign, mwh, bid, node in moves)
            if energy > NOTHING and (gain > -1e-5 * energy or store["final"] == store["initial"]):
                uplift = self._uplift(energy)
                self._no_loss([(*move, uplift) for move in moves])

    def _lines(self):
        settings = self.book.settings
        flows = {
            (name, period): flow
            for name, period, flow in self.result.flows.select("id", "period", "flow").rows()
        }
        for line in self.book.lines:
            flow, kept = flows[line["id"], line["period"]], 1 - line["loss"]
            if abs(flow) > 1e-6:
                ends = [(line[end], line["period"]) for end in ("from_zone", "to_zone")]
                sender, receiver = ends if flow > 0 else ends[::-1]
                rent = max(kept * self.mcp[receiver] - self.mcp[sender] - line["tariff"], 0)
                given = self.program.column(0, settings.tso_cap * rent if settings.uplift_config > 2 else 0)
                self.program.row({self.move[receiver]: kept, self.move[sender]: -1, given: 1}, 0, 0)
                self.program.row({given: 1, self.xi: -1}, high=0)

    def least_xi(self):
        """The least possible largest uplift; None if no settlement balances."""
        solution = self.program.minimise({self.xi: 1})
        return solution and solution[0]

    def least_price_moves(self, xi):
        """The least sum of absolute price moves among settlements within `xi`."""
        self.program.bound(self.xi, 0, xi)
        sizes = {self.program.column(0): move for move in self.move.values()}
        for size, move in sizes.items():
            self.program.row({size: 1, move: -1}, low=0), self.program.row({size: 1, move: 1}, low=0)
        return self.program.minimise(dict.fromkeys(sizes, 1.0))[0]
