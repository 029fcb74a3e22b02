# What it costs, and whom, when zones drop out of the coupling for a day. Synthetic days.
#
# Read zone_changes.csv, owner_changes.csv, and the welfare in spread.csv. Bids stay as they were, and
# no fallback auction sells the borders' capacity, so a real decoupling should cost less.

title: The cost of a decoupling, on synthetic days

sessions:
  generate:
    preset: europe-2026
    dates: [2026-01-14, 2026-04-15, 2026-07-15, 2026-10-14]   # or a year: from: 2026-01-01, to: 2026-12-31
    scale: 0.05
    period_minutes: 60    # 15 is the real auction's, and slower

cases:
  germany: {decouple: DE}
  iberia: {decouple: [ES, PT]}
  nordics: {decouple: ["NO?", "SE?", "DK?", FI]}
