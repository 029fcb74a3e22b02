"""What the importers share: finding files, reading their columns, borders and published prices."""
