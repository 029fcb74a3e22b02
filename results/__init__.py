"""Stored results, their aggregates and their reports.

To add:

- A part of a report. Write a `Table` or `Chart` of `report/shared/page.py`, and put it in a `Section` of a
  `Tab`, in the page's `__init__.py`. Drawing, printing, downloads, the workbook and `clearrun.chart` follow.
- A table of a sweep. Write a `RunTable` in `sweep/run_tables/`, and list it in `TABLES`. Storing, resuming
  and aggregating follow.
- A column of a stored table, such as a rent cause. Say in `upgrade.py` what it holds in an older result. No
  other file knows older formats.
"""
