"""Fonts for the characters of users' names that matplotlib's own font lacks."""

import logging
from collections.abc import Iterator
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

logger = logging.getLogger(__name__)


def _characters(path: str) -> set[str]:
    return set(map(chr, font_manager.get_font(path).get_charmap()))


def _installed() -> Iterator[str]:
    """Font files, plain sans-serif ones first. Matplotlib's cached list lacks newer fonts."""
    paths = sorted(font_manager.findSystemFonts())
    yield from sorted(paths, key=lambda p: ("sans" not in p.lower(), "bold" in p.lower()))


@cache
def _fallbacks(wanted: frozenset[str]) -> tuple[list[str], set[str]]:
    """The families that draw these characters, and the characters that none does."""
    families, missing = [], set(wanted)
    for path in _installed():
        try:
            family = font_manager.get_font(path).family_name
            # A "last resort" font claims every character, and draws a box for each.
            if "lastresort" in family.lower().replace(" ", "") or not missing & _characters(path):
                continue
            font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError):  # Damaged, or made of bitmaps like most emoji fonts.
            continue
        families.append(family)
        if not (missing := missing - _characters(path)):
            break
    return families, missing


def add_fallback_fonts(figure: Figure) -> bool:
    """Give the figure's text the fonts it needs, or else a note. Returns whether it needed any."""
    own = _characters(font_manager.findfont(font_manager.FontProperties())) | {"\n"}
    texts = [text for text in figure.findobj(Text) if set(text.get_text()) - own]
    if not texts:
        return False
    families, missing = _fallbacks(frozenset("".join(text.get_text() for text in texts)) - own)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        codes = [f"U+{ord(character):04X}" for character in sorted(missing)]
        note = (
            f"no installed font can draw {', '.join(codes[:3])}{', ...' * (len(codes) > 3)}, "
            "so the figure has boxes; install one that can, such as Noto"
        )
        logger.warning(note)
        figure.supxlabel(f"Note: {note}.", fontsize=7)
    return True
