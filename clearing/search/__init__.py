"""A book in, a priced dispatch out. The only package with a live solver: see `state.py`.

HiGHS solves no mixed-integer quadratic programs, and a column for each order would be slow anyway. So:

1. The ordinary hourly orders of a zone and period are one monotone curve, whose cost is convex. Units'
   sub-orders keep their own columns.
2. The rules are compiled once (`problem/`). Each solve starts from the basis of an earlier one, and has only
   the columns near the money (`lp/sifted.py`). Branches, direction binaries, patches and cuts enter only
   when a solution breaks their rule.
3. Tangents stand in for each curve's cost. They lie below it, so the solver's value is a true bound, and the
   true curves give the true welfare of its solution. Where a price is off its curve, the tangents move in:
   until the euros settle while blocks are chosen, and to 1e-5 EUR/MWh in the last solve.
4. `welfare/` chooses the binaries: by a dive from the relaxation, then by strong branching, zone by zone, and
   last by HiGHS's own branching. A large day starts from a first-order guess at its prices.
5. `coupling/` applies the PUN and the patches to that choice, which is then made again at their outcome.
6. `pricing/` breaks ties and picks prices. Both are a choice within a polyhedron, of optimal dispatches or of
   supporting duals.
7. For the conventional design, `uniform/` goes on to a dispatch in which no accepted order loses.

HiGHS runs on one thread and stops on gaps and node counts, so results repeat unless the time limit is hit.
"""
