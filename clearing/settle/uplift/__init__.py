"""The paper's settlement with the smallest uplifts."""
