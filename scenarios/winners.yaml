# Who gains and who loses, by participant, zone and technology, when gas is dearer. Synthetic days.
#
# Read owner_changes.csv and owner_totals.csv.

title: Who pays for dearer gas

sessions:
  generate:
    preset: europe-2026
    dates: [2026-01-14, 2026-04-15, 2026-07-15, 2026-10-14]   # or a year: from: 2026-01-01, to: 2026-12-31
    scale: 0.1
    period_minutes: 60    # 15 is the real auction's, and slower

groups:
  summer: ["2026-04-*", "2026-07-*"]
  winter: ["2026-10-*", "2026-01-*"]

cases:
  dear-gas: {shift_price: {technology: gas}, by: 30}
