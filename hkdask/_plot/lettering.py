"""Names as text that a picture can hold."""

import warnings
from collections.abc import Iterable

from matplotlib import font_manager

from hkdask._base.text import printable

# matplotlib ships it, so it is always there.
_FAMILY = "DejaVu Sans"
_LONGEST = 36


def letter(names: Iterable[str], *, svg: bool) -> tuple[list[str], list[str]]:
    """The text to draw for each name, and the font families to draw it in. Empty if no font can."""
    # Surrogates and non-characters are not control characters, yet XML forbids them too.
    texts = [printable(name) for name in names]
    texts = [
        _escape(text, {c for c in text if "\ud800" <= c <= "\udfff" or c in "\ufffe\uffff"}) for text in texts
    ]
    families, missing = _fonts(set("".join(texts)))
    if missing and not svg:  # an SVG leaves the choice of font to its viewer
        example = next(text for text in texts if missing & set(text))
        warnings.warn(
            f"No installed font has the script of {example}, so such stops are drawn as numbers. Save "
            "the plot "
            "as SVG, or install a font that has it.",
            stacklevel=2,
        )
        texts = ["" if missing & set(text) else text for text in texts]
    return [_shorten(text) for text in texts], [*families, "sans-serif"]


def _escape(text: str, characters: set[str]) -> str:
    return "".join(ascii(c)[1:-1] if c in characters else c for c in text)


def _shorten(text: str) -> str:
    # Both ends are kept, since long names often differ only in a final number.
    half = _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[:half]}…{text[1 - half :]}"


def _fonts(characters: set[str]) -> tuple[list[str], set[str]]:
    """Installed families that between them have these characters, and the characters that none has."""
    installed = {
        font.name
        for font in font_manager.fontManager.ttflist
        # Other weights make matplotlib log a warning, and "last resort" fonts hold only boxes.
        if (font.style, font.weight) == ("normal", 400)
        and "lastresort" not in font.name.lower().replace(" ", "")
    }
    families = [_FAMILY]
    missing = characters - _covered(_FAMILY, characters)
    for family in sorted(installed):
        if missing and (found := _covered(family, missing)):
            families.append(family)
            missing -= found
    return families, missing


def _covered(family: str, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
    except (OSError, RuntimeError):  # one unreadable font is no reason to lose the picture
        return set()
    return {c for c in characters if font.get_char_index(ord(c))}
