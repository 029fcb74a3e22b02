# What one more MW on each border and branch is worth, and what three ways to get more would bring. Synthetic days.
#
# Read constraint_totals.csv, and the welfare in spread.csv.

title: The value of transmission capacity

sessions:
  generate:
    preset: europe-2026
    dates: [2026-01-14, 2026-04-15, 2026-07-15, 2026-10-14]   # or a year: from: 2026-01-01, to: 2026-12-31
    scale: 0.1
    period_minutes: 60    # 15 is the real auction's, and slower

cases:
  wider-branches: {branch: "FR>DE.*", plus: 100}
  seventy-percent: {branch: "*", min_share: 0.7}              # of each branch's fmax
  biscay-cable: {new_line: Biscay, from: FR, to: ES, capacity: 2000}
