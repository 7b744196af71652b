"""From bytes to text: the one place that knows about encodings and line ends."""

import codecs
import re

from hkdask._base.errors import InputError
from hkdask._formats.common.source import guess

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})["']""")
# As Windows does, keep the five unassigned bytes apart, so that distinct names stay distinct.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """Return text with newline line ends and no byte-order mark, and a remark unless it was UTF-8."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: this is an old or encrypted Excel file: save it as xlsx or CSV")
    if data.startswith((b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")) or data[4:10] == b"1AY&SY":
        raise InputError(f"{source}: this file is compressed: unpack it first")
    encoding = encoding or _wide_encoding(data)
    remark = f"text in {encoding.upper()}" if encoding else ""
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{source}: {encoding!r} is not a known text encoding") from None
    except ValueError:
        if encoding:
            raise InputError(f"{source}: this is not a text file, or is damaged {encoding.upper()}") from None
        text, remark = _as_declared(data) or _guess(data.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}, line {line}: a NUL byte shows that this is not a text file")
    # DOS editors end a file with Ctrl-Z, and some programs write CRLF through a layer that adds a CR.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, remark


def _as_declared(data: bytes) -> tuple[str, str] | None:
    """In the encoding that XML names. Valid UTF-8 never gets here: editors leave a stale declaration."""
    declaration = _DECLARATION.match(data)
    if declaration is None:
        return None
    encoding = declaration[1].decode()
    try:
        text = data.decode(encoding)
    except (LookupError, ValueError):
        return None
    return (text, f"text in {encoding.upper()}") if text.lstrip().startswith("<?xml") else None


def _guess(data: bytes) -> tuple[str, str]:
    """Code pages agree on digits and keywords, so a wrong guess can only misspell a name."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    assumed = "UTF-8 with stray bytes"
    if len(text) - len(text.encode("ascii", "ignore")) < 3 * broken:
        text, _ = codecs.charmap_decode(data, "strict", _WINDOWS_1252)
        assumed = "Windows-1252"
    remark = f"text assumed to be {assumed} (--encoding names another)"
    guess(remark)
    return text, remark


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero halves of its digits and separators.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and max(even, odd) * 8 > len(data[:2000]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
