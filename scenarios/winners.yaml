# Who gains and who loses, by participant, zone and technology, when gas is dearer. Synthetic days.
#
# Read owner_changes.csv and owner_totals.csv.

title: Who pays for dearer gas

sessions:
  generate: {preset: europe-2026, dates: [2026-04-15, 2026-07-15, 2026-10-14, 2026-01-14], scale: 0.1}

groups:
  summer: ["2026-04-*", "2026-07-*"]
  winter: ["2026-10-*", "2026-01-*"]

cases:
  dear-gas: {shift_price: {technology: gas}, by: 30}
