# The manual as a site: `uv run mkdocs serve`, or `uv run mkdocs build` for the folder `site`.
site_name: clearrun
site_description: Clear the European day-ahead power auction, one day or hundreds at once.
strict: true
use_directory_urls: false  # so that the built pages also open from a disk
hooks: [manual/site.py]

theme:
  name: material
  font: false  # web fonts would be loaded from the network
  features: [navigation.sections, navigation.tabs, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # anchors as in the repository

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to:
      - Ask a question:
          - how-to/designs.md
          - how-to/solar-and-storage.md
          - how-to/one-more-mw.md
          - how-to/shortage.md
          - how-to/winners.md
          - how-to/why.md
          - how-to/market-power.md
          - how-to/zone-split.md
          - how-to/decoupling.md
          - how-to/limits-and-periods.md
      - Bring your own days:
          - how-to/real-days.md
          - how-to/national-book.md
          - how-to/own-model.md
      - Run a study:
          - how-to/scenarios.md
          - how-to/python.md
          - how-to/own-rule.md
          - how-to/clusters.md
          - how-to/handover.md
  - Reference:
      - reference/glossary.md
      - Using it:
          - reference/commands.md
          - reference/python.md
          - reference/scenarios.md
          - reference/changes.md
      - Input:
          - reference/sessions.md
          - reference/session-tables.md
          - reference/generators.md
          - reference/data.md
          - reference/fetch.md
          - reference/importers.md
          - reference/formats/exchanges.md
          - reference/formats/published.md
          - reference/formats/models.md
          - reference/formats/additions.md
      - Output:
          - reference/reports.md
          - reference/results.md
          - reference/sweep-tables.md
          - reference/sweeps.md
          - reference/export.md
  - Explanation:
      - The market:
          - explanation/model.md
          - explanation/orders.md
          - explanation/network.md
          - explanation/designs.md
      - The method:
          - explanation/search.md
          - explanation/time-limit.md
          - explanation/audit.md
          - explanation/conclusions.md
      - The evidence:
          - explanation/validation.md
          - explanation/paper.md
          - explanation/performance.md
  - Project:
      - changelog.md
      - contributing.md
      - explanation/architecture.md
