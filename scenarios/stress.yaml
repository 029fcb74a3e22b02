# Time against size for each stress preset, up to the ten-minute limit. The sessions are synthetic.
#
# `seconds` and `within_limit` in runs.csv give the answer. A run that reaches the limit takes its ten
# minutes, and ends with a valid result and its gap.

sessions:
  generate:
    seeds: 1

settings:
  time_limit: 600

vary:
  generate.scale: [1, 0.3, 0.1]   # 1 is the paper's size; largest first, so that the long runs start at once
  generate.preset:
    - artificial                  # the baseline
    - stress-blocks
    - stress-families
    - stress-negative
    - stress-scarcity
    - stress-incomes
    - stress-italy
    - stress-quarter-hours
  # design: [uplift, conventional]
  # generate.block_scale: [1, 3]  # orders, blocks and zones also grow separately
