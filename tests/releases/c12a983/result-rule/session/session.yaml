format_version: 1
date: 2025-04-01
periods: 3
period_minutes: 60
price_min: -500.0
price_max: 3000.0
synthetic: true
borders: fixed
max_block_mw: 500.0
flow_based: plain
exchange_design: "conventional"
source: "synthetic: made up for tests"
notes:
- "Made up, with every table."
