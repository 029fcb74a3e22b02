# Delete this file if the tables are real.
synthetic: true
