# The five pricing designs side by side, on a synthetic week of 2017, all with minimum incomes as costs.

sessions:
  generate:
    preset: europe-2017   # 30 zones, calibrated to 2017
    from: 2017-02-06
    to: 2017-02-12
  # folders: books/*      # or your own sessions, relative to this file

settings:
  incomes: costs          # so the last four designs share one dispatch; `conditions` is the paper's rule
  # compensate: opportunity   # ip, convex-hull and make-whole then pay lost opportunity, not just losses

vary:
  design: [conventional, uplift, ip, convex-hull, make-whole]   # the first is the baseline of comparisons
