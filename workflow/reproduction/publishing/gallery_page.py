"""The gallery's pages: a first one, the claims, and what made each paper, with its figures."""

from collections.abc import Collection
from pathlib import Path

from reproduction.publishing.captions import TITLES, captions
from reproduction.publishing.claims_page import claims_blocks
from reproduction.publishing.overview import overview
from reproduction.publishing.pages import as_markdown
from reproduction.publishing.provenance import origin, read_provenance

GALLERY = Path("figures/gallery")


def gallery_pages(gallery: Path, replaced: Collection[str]) -> dict[str, str]:
    """By the name of its file. A paper that is not `replaced` keeps the captions of its figures."""
    pages = {"README.md": overview(gallery), "claims.md": as_markdown(claims_blocks(gallery, "md"))}
    for paper, title in TITLES.items():
        if (gallery / paper).exists() and (
            paper in replaced or not (gallery / f"{paper}.md").exists()
        ):
            made = origin(paper, read_provenance(gallery / paper / "provenance.json"))
            blocks = [f"# {title}", *_contents(gallery / paper), "## How this was made", *made]
            pages[f"{paper}.md"] = "\n\n".join(filter(None, blocks)) + "\n"
    return pages


def _contents(folder: Path) -> list[str]:
    tables, figures = [], []
    for name, caption in captions()[folder.name].items():
        link = f"{folder.name}/{name}"
        if (folder / f"{name}.md").exists():
            tables.append(f"- [{caption.item}]({link}.md). {caption.subject}.")
        elif (folder / f"{name}.png").exists():
            heading = f"**{caption.item}. {caption.subject}.** {caption.details}".strip()
            figures += [heading, f"![{caption.subject}]({link}.png)"]
    return ["\n".join(tables), *figures]
