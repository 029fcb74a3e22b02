"""What both kinds of report are made of."""
