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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
