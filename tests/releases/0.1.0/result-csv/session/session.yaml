format_version: 1
date: 2025-04-01
periods: 3
period_minutes: 60
price_min: -500.0
price_max: 3000.0
synthetic: true
source: "synthetic: made up for tests"
