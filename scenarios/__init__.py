"""Where sessions come from: scenario files, generators, importers and what-if cases."""
