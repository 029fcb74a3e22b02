# How prices respond to 0 to 10 GW more solar or batteries in Germany, and what those earn. Synthetic days.
#
# Read response.csv and asset_totals.csv.

title: More solar and batteries in Germany

sessions:
  generate:
    preset: europe-2026
    # Four weekdays and a weekend, over the seasons. For a year: from: 2026-01-01, to: 2026-12-31
    dates: [2026-01-14, 2026-04-15, 2026-05-16, 2026-07-15, 2026-08-16, 2026-10-14]
    scale: 0.1
    period_minutes: 60    # 15 is the real auction's, and slower

cases:
  solar: {solar: DE, mw: 0..10000 step 2500, installed: 110000}   # shines when the zone's own 110 GW do
  battery: {store: DE, mw: 0..10000 step 2500, hours: 4}
  # solar-with-battery: [solar, {store: DE, mw: 5000, hours: 4}]
