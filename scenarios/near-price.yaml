# How the verdict between the designs depends on how many blocks bid near the price. Synthetic days of 2017.
#
# Read pab, prb and side_payments in runs.csv, and the welfare in comparison.parquet.

title: Blocks near the price

sessions:
  generate: {preset: europe-2017, from: 2017-02-01, to: 2017-02-07, order_scale: 0.1}   # all 1,000 blocks

settings:
  time_limit: 120

vary:
  design: [conventional, uplift]
  generate.near_price: [0, 0.1, 0.3, 1]   # the share of blocks within 0.5 % of their market price
