"""The rules that no single program holds: the PUN, and the two patches of flow-based coupling."""
