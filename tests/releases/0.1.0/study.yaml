sessions:
  folders: day
vary:
  design: [conventional, uplift, "rule.py:dearer"]
cases:
  cold: [{scale: {side: buy, zone: A}, by: 1.1}]
