# What a split of Germany into north and south changes, by the capacity between the halves. Synthetic days.
#
# Read who_pays.csv, response.csv, and redispatch_cost in runs.csv. The shares and borders are
# assumptions, and the grid is invented, so the figures show the method and are no estimate for Germany.

title: Splitting Germany, on synthetic days

sessions:
  generate:
    preset: europe-2026
    dates: [2026-01-14, 2026-04-15, 2026-07-15, 2026-10-14]   # or a year: from: 2026-01-01, to: 2026-12-31
    scale: 0.05
    period_minutes: 60    # 15 is the real auction's, and slower

cases:
  split:
    split: DE
    into: {DE-N: 0.4, DE-S: 0.6}
    shares:
      - {of: {technology: wind}, DE-N: 0.8, DE-S: 0.2}
      - {of: {technology: lignite}, DE-N: 0.6, DE-S: 0.4}
    borders: {FR: DE-S, AT: DE-S, CZ: DE-S, DE_ALEGRO: DE-S, "*": DE-N}
    capacity: 2500..10000 step 2500
    redispatch_markup: 10   # an assumed cost of starts and wear. At 0, redispatch is nearly as cheap as a split
