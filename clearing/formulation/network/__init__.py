"""The network: its lines and balances here, and each limit in its own file of `limits`.

Nothing here imports Pyomo, so that reports can read the same limits as the engine.
"""
