# What could a large seller gain by bidding otherwise, and under which design? A synthetic day.
#
# Read deviations.csv, and the section Market power of the report. For real days, give `folders` in place of
# `generate`, and your own `owners`. A gain is what the model allows, and no evidence of what anyone did.

title: Market power under five designs

sessions:
  generate:
    preset: artificial
    seeds: 1
    zone_scale: 0.1
    scale: 0.02
  # folders: books/*

# owners: owners.csv      # with the columns owner and participant; or {Company: [names or patterns]}

vary:
  design: [conventional, uplift, ip, convex-hull, make-whole]

deviations:
  owners: 3               # the largest sellers who can follow each strategy; or a list of names
  # strategies:           # written as cases. Left out, they are twelve of markup, withhold and declare
  #   peak: {markup: {side: sell, period: 17..20}, by: [10, 50]}
