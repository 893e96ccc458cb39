"""Writes a table as CSV, Markdown, LaTeX and HTML."""

import csv
import html
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

# A cell is text, a number, a (value, standard error) pair, or a Link.
Rows: TypeAlias = Sequence[dict[str, Any]]


@dataclass(frozen=True)
class Link:
    text: str
    path: str

    def __str__(self) -> str:
        return self.text


_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
        **{"<": "$<$", ">": "$>$", "|": "$|$", "±": r"$\pm$", "–": "--", "·": r"$\cdot$"},
        **{"²": "$^2$", "α": r"$\alpha$", "γ": r"$\gamma$", "η": r"$\eta$", "δ": r"$\delta$"},
        **{"κ": r"$\kappa$", "σ": r"$\sigma$", "ε": r"$\varepsilon$", "ν": r"$\nu$"},
        **{"π": r"$\pi$"},
    }
)
_STYLE = """
body { font: 14px sans-serif; margin: 2em; background: white; color: black }
p, li { max-width: 50em }
table { border-collapse: collapse }
th, td { padding: 0.3em 0.7em; text-align: left; border-bottom: 1px solid #ccc }
th { position: sticky; top: 0; background: #eee }
td { vertical-align: top }
tr.differs, tr.fails { background: #fde3d0 }
tr.agrees, tr.holds { background: #e0f3ec }
"""


def with_error(value: float, error: float = math.nan) -> str:
    """Rounded to two significant digits of the error, or to three of the value if it has none."""
    if not math.isfinite(value):
        return "–"
    if not (math.isfinite(error) and error > 1e-12 * abs(value)):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.3g}"
    exponent = math.floor(math.log10(max(abs(value), error)))
    exponent = 0 if -4 < exponent < 6 else exponent
    value, error = value / 10.0**exponent, error / 10.0**exponent
    decimals = max(0, 1 - math.floor(math.log10(error)))
    text = f"{value:.{decimals}f} ± {error:.{decimals}f}"
    return f"({text})e{exponent}" if exponent else text


def markdown(rows: Rows) -> str:
    header, *body = _cells(rows)
    lines = [header, ["---"] * len(header), *body]
    return "".join(f"| {' | '.join(map(markdown_text, line))} |\n" for line in lines)


def latex(rows: Rows, caption: str) -> str:
    header, *body = (
        " & ".join(str(c).translate(_LATEX) for c in line) + r" \\" for line in _cells(rows)
    )
    lines = [
        r"\begin{table} % needs the booktabs package",
        rf"\centering\small\caption{{{caption.translate(_LATEX)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def html_anchor(link: Link) -> str:
    return f'<a href="{quote(link.path)}">{html.escape(link.text)}</a>'


def html_table(rows: Rows, anchor: Callable[[Link], str] = html_anchor) -> str:
    """Rows are tinted by their verdict, if they have one."""
    header, *body = (
        [anchor(cell) if isinstance(cell, Link) else html.escape(cell) for cell in line]
        for line in _cells(rows)
    )
    lines = [
        f"<table><thead><tr><th>{'<th>'.join(header)}<tbody>",
        *(
            f'<tr class="{html.escape(row.get("Verdict", ""))}"><td>{"<td>".join(cells)}'
            for row, cells in zip(rows, body, strict=True)
        ),
        "</table>",
    ]
    return "\n".join(lines)


def html_document(title: str, body: str) -> str:
    head = f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><style>{_STYLE}</style>'
    return f"{head}\n<title>{html.escape(title)}</title>{body}</html>\n"


def html_page(title: str, paragraphs: Sequence[str], rows: Rows) -> str:
    texts = (f"<p>{html.escape(paragraph)}</p>" for paragraph in paragraphs)
    body = "\n".join([f"<h2>{html.escape(title)}</h2>", *texts, html_table(rows)])
    return html_document(title, body)


def write_table(outputs: Sequence[str], caption: str, rows: Rows) -> None:
    stem = Path(outputs[0])
    page = f"{escape_markdown(caption)}\n\n{markdown(rows)}"
    stem.with_suffix(".md").write_text(page, encoding="utf-8")
    stem.with_suffix(".tex").write_text(latex(rows, caption), encoding="utf-8")
    title, *rest = caption.split(". ", 1)
    stem.with_suffix(".html").write_text(html_page(title, rest, rows), encoding="utf-8")
    split = [_with_error_columns(row) for row in rows]
    with stem.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, {column: None for row in split for column in row})
        writer.writeheader()
        writer.writerows(split)


def _with_error_columns(row: dict[str, Any]) -> dict[str, Any]:
    split = {}
    for column, cell in row.items():
        if isinstance(cell, tuple):
            split[column], split[f"{column}, standard error"] = cell
        else:
            split[column] = cell
    return split


def _cells(rows: Rows) -> list[list[str | Link]]:
    def text(cell: Any) -> str | Link:
        if isinstance(cell, Link):
            return cell
        if isinstance(cell, tuple):
            return with_error(*cell)
        return with_error(cell) if isinstance(cell, float) else str(cell)

    return [list(rows[0]), *([text(row.get(column, "")) for column in rows[0]] for row in rows)]


def markdown_text(text: str | Link) -> str:
    if isinstance(text, Link):
        return f"[{escape_markdown(text.text)}]({quote(text.path)})"
    return escape_markdown(text)


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\|*_<`\[])", r"\\\1", text).replace("\n", " ")
