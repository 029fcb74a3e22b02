# What batteries, more solar and more margin on one branch would have done to some rebuilt days.
#
# Read the findings, and sensitivity.csv.

title: Batteries, more solar and a wider branch

sessions:
  folders: days    # the --out folder of `clearrun import published`

cases:
  batteries: {store: DE_LU, mw: 5000, hours: 4}
  solar: {solar: DE_LU, mw: 10000}
  # Name a branch of your own days here: constraint_totals.csv lists the dearest first.
  # With `optional`, a day that lacks the branch stays as it is.
  margin: {branch: line-2b, plus: 100, optional: true}

# Each case is also cleared at half and at twice the estimated response. For every table at other factors:
# vary:
#   response: [1, 0.25, 4]
