"""Where sessions come from: scenario files, generators, importers and what-if cases.

To add:

- An importer. Write a file or folder in `importers/`, and list it in that package's registry.
- A source to download. Write its `Series` in a file in `fetch/`, and list it in `sources.py` and the
  command's help. Resuming, rate limits, back-off and the record of terms follow.
- A what-if change. Write a class in `whatif/changes/`, and list it in `CHANGES`. It must move the true values
  too: see `clearing/market/true_values.py`. The scenario schema follows.
- A generator preset. Write a `Preset` beside its generator, and list it in `generators/presets.py`.
"""
