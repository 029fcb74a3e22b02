# A first sweep, within a minute: three small synthetic days under both designs, and one what-if case.

sessions:
  generate:
    preset: europe-2017   # 30 zones, calibrated to 2017
    from: 2017-02-01
    to: 2017-02-03
    order_scale: 0.1      # a tenth of a real day's hourly orders, and all its blocks
  # folders: books/*      # or your own sessions, relative to this file

settings:                 # any option of `clearrun clear`, with underscores
  time_limit: 600

vary:                     # every combination is run
  design: [conventional, uplift]   # the first value is the baseline of comparisons

cases:                    # each is run beside the unchanged `base`
  cold-snap: [{scale: {side: buy, zone: FR}, by: 1.1}]
