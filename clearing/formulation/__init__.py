"""The welfare problem: the session as arrays, and a Pyomo rule per file. Numbers cite the paper's equations.

The objective is the cost of one hour of each period, so that a balance's dual is a price in EUR/MWh.
A *node* is a zone in a period, numbered `zone * periods + period`. Both count from 0 here.
"""
