"""A page as a list of blocks, written as Markdown or as HTML. Text stays text in both."""

import csv
import html
import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias
from urllib.parse import quote

from reproduction.publishing.tables import (
    Link,
    Rows,
    escape_markdown,
    html_anchor,
    html_document,
    html_table,
    markdown,
    markdown_text,
)


class Heading(NamedTuple):
    level: int
    text: str


class Paragraph(NamedTuple):
    parts: Sequence[str | Link]


class Bullets(NamedTuple):
    items: Sequence[str]


class Table(NamedTuple):
    rows: Rows


class Picture(NamedTuple):
    text: str
    path: str


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Picture | str
Record: TypeAlias = dict[str, str]


def as_markdown(blocks: Iterable[Block]) -> str:
    def written(block: Block) -> str:
        match block:
            case Heading(level, text):
                return f"{'#' * level} {escape_markdown(text)}"
            case Paragraph(parts):
                return "".join(map(markdown_text, parts))
            case Bullets(items):
                return "\n".join(f"- {escape_markdown(item)}" for item in items)
            case Table(rows):
                return markdown(rows).rstrip()
            case Picture(text, path):
                return f"!{markdown_text(Link(text, path))}"
        return escape_markdown(block)

    return "\n\n".join(map(written, blocks)) + "\n"


def as_html(blocks: Iterable[Block], anchor: Callable[[Link], str] = html_anchor) -> str:
    """The body alone."""

    def written(block: Block) -> str:
        match block:
            case Heading(level, text):
                return f"<h{level}>{html.escape(text)}</h{level}>"
            case Paragraph(parts):
                texts = (anchor(it) if isinstance(it, Link) else html.escape(it) for it in parts)
                return f"<p>{''.join(texts)}</p>"
            case Bullets(items):
                return f"<ul>{''.join(f'<li>{html.escape(item)}</li>' for item in items)}</ul>"
            case Table(rows):
                return html_table(rows, anchor)
            case Picture(text, path):
                return f'<p><img src="{quote(path)}" alt="{html.escape(text)}" width="800"></p>'
        return f"<p>{html.escape(block)}</p>"

    return "\n".join(map(written, blocks)) + "\n"


def as_document(title: str, blocks: Iterable[Block]) -> str:
    return html_document(title, as_html(blocks))


def read_records(file: Path) -> list[Record]:
    with file.open(newline="", encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def as_csv(records: Iterable[Record], columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def write_if_changed(file: Path, text: str) -> None:
    """So that a run which changes nothing gives the next one nothing to do."""
    if not file.exists() or file.read_text(encoding="utf-8") != text:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8")
