"""Lists pasted from source code, and JSON Lines, rewritten as JSON. Nothing is ever evaluated."""

import json
import re

_OPENING = re.compile(
    r"(?:\s*+(?:#|//|```|import |from ).*+\n)*+\s*+(?:(?:const|let|var)\s+)?"
    r"(?:[\w.]+(?:\[[^\]\n]*\])?(?:\s*:\s*[\w\[\], .]+)?\s*=\s*)?"
    r"(?:(?:np\.|numpy\.)?(?:array|matrix)\(\s*)?(?=[\[{(])"
)
# Two braces in a row open no object: this is an array from C, Java or Mathematica, perhaps declared.
_BRACES = re.compile(
    r"(?:\s*+(?:#|//|```).*+\n)*+\s*+(?:[^={}\n]{1,200}+=\s*+)?(?:new [\w\[\], ]++\s*+)?"
    r"(?=\{(?:\s++|//.*+)*+\{)"
)
_TOKEN = re.compile(
    r"""(?P<gap>(?:\s+|(?:#|//).*)+)|(?P<text>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')"""
    r"""|(?P<word>float\(['"]\w+['"]\)|(?:np\.|math\.)?[A-Za-z]\w*)"""
    r"|(?P<number>[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<mark>[\[\]{}(),:])"
)
_CLOSING = re.compile(r"(?:\s*,\s*dtype=[\w.'\"]+)?[\s);`]*(?:(?:#|//).*\s*)*")
_WORDS = {"inf": "Infinity", "infinity": "Infinity", "nan": "null", "none": "null", "null": "null"}
_WORDS |= {"true": "true", "false": "false"}
_BRACKETS = {"(": "[", ")": "]"}
_NEXT_VALUE = re.compile(r"([}\]])([ \t\r]*+\n\s*+)(?<=\n)(?=[{\[])")
_MOST_CHARACTERS = 3_000_000  # several times a matrix of the most cities that can be solved


def as_json(text: str) -> str | None:
    """With every value on the line where it was; or None, if the text is no such list."""
    if len(text) >= _MOST_CHARACTERS:
        return None
    braces = _BRACES.match(text)
    opening = braces or _OPENING.match(text)
    if opening is None:
        return None
    parts, at, depth, after_value = ["\n" * opening[0].count("\n")], opening.end(), 0, False
    brackets = {"{": "[", "}": "]"} if braces else _BRACKETS
    has_commas, after_comma = "," in text[at : text.rfind("}" if braces else "]")], False
    while token := _TOKEN.match(text, at):
        at, piece = token.end(), brackets.get(token[0], token[0])
        if token.lastgroup == "gap":
            parts.append("\n" * piece.count("\n") + " ")
        elif piece in ("]", "}", ":"):
            parts.append(piece)
            depth, after_value = depth - (piece != ":"), piece != ":"
            if not depth:
                return "".join(parts) if _CLOSING.fullmatch(text, at) else None
        elif piece != ",":  # NumPy prints none, and Python allows one too many, so each is put in afresh
            value = piece if token.lastgroup == "mark" else _value(token, text.startswith(":", at))
            if value is None or (
                after_value and not after_comma and (has_commas or not text[token.start() - 1].isspace())
            ):
                return None
            parts.append("," * after_value + value)
            depth, after_value = depth + (token.lastgroup == "mark"), token.lastgroup != "mark"
        elif not after_value or after_comma:
            return None
        after_comma = piece == "," or (after_comma and token.lastgroup == "gap")
    return None


def as_list(text: str) -> str | None:
    """The values of JSON Lines as one list, each on the line where it was; or None, for other text."""
    try:
        json.JSONDecoder(strict=False).raw_decode(text.lstrip())
    except (ValueError, RecursionError):
        return None
    joined, count = _NEXT_VALUE.subn(r"\1,\2", text)
    return f"[{joined}]" if count else None


def _value(token: re.Match[str], is_key: bool) -> str | None:
    piece = token[0]
    if token.lastgroup == "text":
        return piece if piece[0] == '"' else json.dumps(piece[1:-1].replace("\\'", "'"))
    if is_key:
        return json.dumps(piece)
    if token.lastgroup == "word":
        return _WORDS.get(re.findall(r"\w+", piece)[-1].lower())
    number = re.sub(r"\.(?!\d)", ".0", piece.replace("_", "").lstrip("+"))
    return re.sub(r"^(-?)\.", r"\g<1>0.", number)
