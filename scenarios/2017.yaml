# The paper's 333 days of 2017 on 30 zones, under both designs. The order books are synthetic.
#
# The real books are not public. These are calibrated to the published prices, loads, wind and solar.
# `clearrun sweep 2017 --limit 7` runs the first week.

sessions:
  generate:
    preset: europe-2017
    from: 2017-02-01
    to: 2017-12-31
    exclude: 2017-10-29   # the paper leaves out the 25-hour day; remove this line to clear it too
    # scale: 0.1          # the same market in a tenth as many orders and blocks

settings:
  time_limit: 600         # seconds for each run: the exchanges' ten minutes

vary:
  design: [conventional, uplift]   # the first value is the baseline of comparisons

# cases:                  # what-if changes, each run beside the unchanged `base`
#   cold-snap:  [{scale: {side: buy, zone: FR}, by: 1.1}]
#   norned-out: [{line: NO2-NL, capacity: 0}]
