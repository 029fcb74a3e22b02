# Dearer gas on every day of a folder that mixes markets, some of which have no gas or no French zone.

title: Dearer gas

sessions:
  folders: days/*

cases:
  dear-gas: {shift_price: {technology: "*gas*", side: sell}, by: [15, 30], optional: true}
  france-alone: {decouple: FR, optional: true}
