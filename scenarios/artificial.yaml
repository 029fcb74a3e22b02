# The paper's Tables 1 and 2: a synthetic day of 117,492 orders, under both designs and uplift configs 1 to 4.

sessions:
  generate:
    preset: artificial    # 51 zones, 66 lines, every type of order
    seeds: 1              # 1..100 for a hundred such days

vary:                     # five runs: uplift_config means nothing to the conventional design
  design: [conventional, uplift]   # the first value is the baseline of comparisons
  uplift_config: [4, 1, 2, 3]      # who contributes, beside ordinary orders: 2 PUN orders, 3 the TSO, 4 both
