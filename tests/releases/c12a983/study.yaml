sessions:
  folders: day
groups: {all: day}
vary:
  design: [conventional, uplift, "rule.py:dearer"]
cases:
  cold: [{scale: {side: buy, zone: A}, by: 1.1}]
  battery: {store: A, mw: [5, 10]}
