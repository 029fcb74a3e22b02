# What an outage does to real Italian days, and how much of the answer is the assumption about the borders.
#
#   clearrun import gme downloads --out italy/curve
#   clearrun import gme downloads --out italy/fixed --borders fixed
#   clearrun import gme downloads --out italy/priced --borders priced

title: An outage in northern Italy

sessions:
  versions: {curve: italy/curve, fixed: italy/fixed, priced: italy/priced}

settings:
  design: conventional   # the exchange's own rule

cases:
  outage: {scale: {side: sell, zone: NORD}, by: 0.9}   # a tenth of the zone's offers
