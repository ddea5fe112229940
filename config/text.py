"""Text as people save it, and as it is safely shown back. Order files share this."""

import codecs
import difflib
import itertools
import logging
import unicodedata
from collections.abc import Iterable, Iterator

log = logging.getLogger(__name__)

# Stands for bytes that are not text, so that whoever reads the value can say where they were.
DAMAGED = "\ufffd"
DAMAGE = "holds bytes that are not text in the file's encoding: save the file as UTF-8"
MAX_QUOTED = 70  # characters: any name fits, and a message stays one line

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_MARK_BYTES = 4


def decode(blocks: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[str]:
    """The text of a file, piece by piece. How it was cut into blocks makes no difference."""
    blocks, head = iter(blocks), b""
    while len(head) < _MARK_BYTES and (block := next(blocks, None)) is not None:
        head += block
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    blocks = itertools.chain([head.removeprefix(mark)], blocks)
    if encoding := _MARKS.get(mark) or encoding or _unmarked_utf16(head):
        encoding = codecs.lookup(encoding).name
        if encoding in ("utf-16", "utf-32"):  # their decoders insist on a mark
            encoding += "-be" if head[:1] == b"\0" else "-le"
        return codecs.iterdecode(blocks, encoding, "replace")
    return _utf8_or_windows(blocks, name)


def _unmarked_utf16(head: bytes) -> str | None:
    if head[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if head[1:2] == b"\0" else None


def _utf8_or_windows(blocks: Iterator[bytes], name: str) -> Iterator[str]:
    """The two agree on ASCII, so the first other character decides, however late it comes."""
    for block in blocks:
        if not block.isascii():
            break
        yield block.decode()
    else:
        return
    start = next(place for place, byte in enumerate(block) if byte > 127)
    while len(block) < start + 4 and (more := next(blocks, None)) is not None:
        block += more
    encoding = "utf-8"
    try:
        block[start : start + 4].decode()
    except UnicodeDecodeError as error:
        if error.start == 0:
            encoding = "cp1252"
            log.warning("%s is not UTF-8, so it is read as Windows-1252", name)
    yield from codecs.iterdecode(itertools.chain([block], blocks), encoding, "replace")


def composed(name: str) -> str:
    """Some systems save an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


def quoted(text: str) -> str:
    """Short, and with control characters spelt out."""
    return repr(text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "...")


def hint(word: str, choices: Iterable[str]) -> str:
    """What to write instead of an unknown word."""
    choices = [choice for choice in choices if choice]
    if close := difflib.get_close_matches(word[:MAX_QUOTED].lower(), choices, n=1):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(choices)}"
