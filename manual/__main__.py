"""`python -m manual` writes the generated pages of the reference, and the scenario's JSON Schema."""

from .reference import generated

for path, text in generated().items():
    path.write_text(text, encoding="utf-8")
