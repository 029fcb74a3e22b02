"""How the runs themselves went."""
