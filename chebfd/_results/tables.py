"""Tables as text and as HTML."""

import html
from collections.abc import Sequence

from .._base.types import Number


def figure(value: Number, digits: int) -> str:
    """A real or complex number, float or mpmath, to so many significant digits."""
    if value.imag:
        sign = "-" if value.imag < 0 else "+"
        return f"{figure(value.real, digits)} {sign} {figure(value.imag, digits).lstrip('-')}j"
    if hasattr(value.real, "_mpf_"):
        import mpmath

        return str(mpmath.nstr(value.real, digits, strip_zeros=False))
    return f"{value.real:#.{digits}g}"


def small(value: Number) -> str:
    """A norm or an error, to two digits."""
    if value and not float(value):
        return figure(value, 2)
    return f"{float(value):.1e}" if value else "0"


def as_text(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in (head, *rows))


def as_html(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', head)}</thead><tbody>{body}</tbody></table>"
