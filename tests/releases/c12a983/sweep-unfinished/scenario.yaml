# The scenario of this sweep. To run it again: clearrun sweep scenario.yaml --out NEW_FOLDER
sessions:
  folders:
  - day
groups:
  all:
  - day
vary:
  design:
  - conventional
  - uplift
  - rule.py:dearer
cases:
  cold:
  - scale:
      zone:
      - A
      side: buy
    by: 1.1
  battery:
  - mw:
    - 5
    - 10
    store: A
stored:
  name: study
  folder: ..
