# How the verdict between the designs depends on how many blocks bid near the price. Synthetic days of 2017.
#
# Read pab, prb and side_payments in runs.csv, and the welfare in spread.csv.

title: Blocks near the price

sessions:
  generate:
    preset: europe-2017
    from: 2017-02-01
    to: 2017-02-03
    order_scale: 0.1      # fewer hourly orders, and all 1,000 blocks
    near_band: 0.0003     # near is within 0.03 % of the price: a cent or two

settings:
  time_limit: 60

vary:
  design: [conventional, uplift]
  generate.near_price: [0, 0.1, 0.3, 1]   # the share of the blocks that are near
