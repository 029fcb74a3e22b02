"""The proof that no valid result is better.

The priced model (`priced_model.py`, `income_model.py`) forbids losses itself, so its optimum is a bound. That
bound is reached for blocks and hourly orders on lossless lines without tariffs or ramps, unless a parent is
curtailable together with its children. Where it leaves a gap, `cuts.py` takes out invalid selections:

- A direction cut removes every selection that keeps a loser and does nothing to move prices its way. It holds
  where more supply raises no price, and no curtailable block is in the loser's periods.
- A shrinking cut removes every selection that adds to this one. It holds where a loss is a cost in welfare.
  It takes `mcp` to be the dual, so it could remove a selection that is valid only at a clipped price.
- A no-good cut removes this selection alone. Cutting a block further might have made it valid, and `trim.py`
  tries that but rules nothing out. So the selection's welfare stays in the bound.
"""
