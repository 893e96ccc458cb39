"""Names in any script, in a figure."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text


def make_legible(figure: Figure) -> None:
    """A letter that the font lacks comes from another, or else is spelled by its code."""
    for axes in figure.axes:
        _relabel_ticks(axes)
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_text(_spelled(text.get_text()))
            families = (_family_of(it) for it in text.get_text() if not it.isascii())
            text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), *filter(None, families)])])


def _relabel_ticks(axes: Axes) -> None:
    """Their text is set anew from the formatter each time that they are drawn."""
    labels = [it.get_text() for it in axes.get_yticklabels()]
    if [*map(_spelled, labels)] != labels:
        axes.set_yticks(axes.get_yticks(), map(_spelled, labels))


def _spelled(text: str) -> str:
    return "".join(it if it.isascii() or _family_of(it) else f"‹{ord(it):X}›" for it in text)


@cache
def _family_of(letter: str) -> str | None:
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if usual.get_char_index(ord(letter)):
        return str(usual.family_name)
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda it: it.name):
        is_plain = entry.style == "normal" and entry.weight in (400, "normal", "regular")
        if is_plain and "last resort" not in entry.name.lower():
            with suppress(OSError, RuntimeError):
                if font_manager.get_font(entry.fname).get_char_index(ord(letter)):
                    return str(entry.name)
    return None
