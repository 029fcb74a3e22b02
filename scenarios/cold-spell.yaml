# A stress test: how often and how badly supply falls short in a cold week with plants out. Synthetic days.
#
# Read unserved in runs.csv.

title: A cold week with French plants out

sessions:
  generate: {preset: europe-2017, from: 2017-01-16, to: 2017-01-22, scale: 0.1}

cases:
  cold: {scale: {side: buy, zone: [FR, BE]}, by: [1.15, 1.25]}
  plants-out: {scale: {side: sell, zone: FR}, by: 0.85}
  both: [cold, plants-out]
