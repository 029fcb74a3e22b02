"""One day of the auction, from orders to prices.

A day passes through a chain of frozen values: `Session`, `Book`, `Dispatched`, `Settlement`, `Result`.

    engine.py      `clear`: the whole chain
    designs/       a file per design: which search, and which settlement
    output/        the result's tables and summary, and the table of trades that `results` reads
    settle/        final prices, uplifts, rents and scores. It never sees the search's solver
    search/        from a book to a priced dispatch
    tuning.py      every number that trades time for welfare
    lp/            linear programs. Here only `solver.py` knows HiGHS
    formulation/   the rules: a file per order kind and per network limit
    market/        the session's tables: reading, checking, writing
    tabular/       CSV, workbooks, cells and faults. It knows no market
    audit/         the recheck of a result. It shares no code with what solves or settles

To add:

- A design. Write a `Design` in `designs/NAME.py`, list it in `designs/__init__.py`, and check it in
  `audit/designs/`. The command line, the scenario schema, payments, scores, sweeps and reports follow.
- An order kind. Its table goes in `market/tables.py` and `market/checks/`; its rows, `trades`, `cost` and
  `best_profit` in `formulation/orders/KIND.py`; its result table in `result.py` and `output/`; its check in
  `audit/`. List it in `Book.kinds`. Ties, prices, payments, scores and the export follow. Only a tie rule or
  an uplift rule of its own touches `search/` or `settle/`.
- A network limit. Its columns go in `market/tables.py` and `market/checks/`; its rows, wording and rent cause
  in `formulation/network/limits/NAME.py`; its check in `audit/rules/limits.py`. List it in
  `formulation/network/registry.py`. Rents, `constraints`, the message of an infeasible day, `explain` and the
  export follow.
- A heuristic. Write a generator in `search/uniform/` that yields proposals, each from a `state.trial()`. Name
  it in `tuning.py`, and call `state.improve` in `solution.py`. The time limit, the check of each proposal,
  progress and the ablation follow.
- A table of a session. Its columns go in `market/tables.py`, and how it follows a split, a merge and
  `resample` in `scenarios/whatif/structure/`. List it in `every_table` of
  `tests/scenarios/whatif/structure_days.py`. Reading, writing and comparing follow.

A market rule belongs in the order-by-order model of `tests/oracle` too.
"""
