"""Tables as people save them: CSV, workbooks, cells, headers and their faults. Knows no market."""
