# Every day of 2026 in quarter-hours, on 38 zones with Core and the Nordics, under both designs. Synthetic.
#
# A day has a million orders, 4,000 blocks, 100 scalable units and 20 stores. Its fleets, costs and grid are
# invented, so it is a market like today's and no forecast. `clearrun sweep 2026 --limit 7` runs the first week.

title: Europe in 2026

sessions:
  generate:
    preset: europe-2026
    from: 2026-01-01
    to: 2026-12-31
    # scale: 0.1          # the same market in a tenth as many orders, blocks and units

settings:
  time_limit: 600         # seconds for each run

vary:
  design: [conventional, uplift]   # the first value is the baseline of comparisons
