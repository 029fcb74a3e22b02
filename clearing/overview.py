"""A short overview of a session, a result or a sweep, for a console and for a notebook."""

from html import escape


class PrintsOverview:
    """Prints as its `_overview`. A dataclass needs `repr=False`, to keep this one."""

    def _overview(self) -> tuple[str, dict[str, str]]:
        """A title, and a line of text for each label. An empty line is left out."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._overview()
        width = max(map(len, rows))
        return "\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in rows.items() if text)])

    def _repr_html_(self) -> str:
        title, rows = self._overview()
        left = 'style="text-align:left"'
        body = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in rows.items()
            if text
        )
        return f"<p><b>{escape(title)}</b></p><table>{body}</table>"


def few(names: list[str], most: int = 8) -> str:
    """Such as `A, B and 7 more`."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


REBUILT = (
    "Rebuilt from published results: the orders are inferred, so the match with the published prices proves "
    "nothing, and there are no blocks to compare designs by. Changes hold near the published point."
)


def data_mark(synthetic: bool, rebuilt: bool, *, partly: bool = False) -> str:
    """What follows a title, where the orders are not a market's own."""
    kinds = ["rebuilt"] * rebuilt + [f"{'partly ' * partly}synthetic"] * synthetic
    return f" ({', '.join(kinds)} data)" if kinds else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
