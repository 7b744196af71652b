"""Lists pasted from Python, NumPy or JavaScript, rewritten as JSON. Nothing is ever evaluated."""

import json
import re

_OPENING = re.compile(
    r"(?:\s*+(?:#|//|```|import |from ).*+\n)*+\s*+(?:(?:const|let|var)\s+)?"
    r"(?:[\w.]+(?:\[[^\]\n]*\])?(?:\s*:\s*[\w\[\], .]+)?\s*=\s*)?"
    r"(?:(?:np\.|numpy\.)?(?:array|matrix)\(\s*)?(?=[\[{(])"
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
_MOST_CHARACTERS = 3_000_000  # several times a matrix of the most cities that can be solved


def as_json(text: str) -> str | None:
    """With every value on the line where it was; or None, if the text is no such list."""
    opening = _OPENING.match(text) if len(text) < _MOST_CHARACTERS else None
    if opening is None:
        return None
    parts, at, depth, after_value = ["\n" * opening[0].count("\n")], opening.end(), 0, False
    has_commas, after_comma = "," in text[at : text.rfind("]")], False
    while token := _TOKEN.match(text, at):
        at, piece = token.end(), _BRACKETS.get(token[0], token[0])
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
