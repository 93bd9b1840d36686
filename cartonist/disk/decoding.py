"""Text from bytes, in whatever encoding a user's program saved them."""

import codecs
import re
from collections.abc import Callable

from cartonist.disk.files import StrPath
from cartonist.problem import InputError
from cartonist.problem.notices import log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


Recogniser = Callable[[str], int]


def decode(content: bytes, path: StrPath, encoding: str | None = None, known: Recogniser = lambda _: 0) -> str:
    """Text from bytes: by the given encoding, a byte-order mark, UTF-8, or else the likeliest legacy code page.

    `known` counts the words of a text that the caller expects, and so speaks for the code page that gives them.
    """
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and max(head[0::2].count(0), head[1::2].count(0)) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"unknown encoding {encoding!r}") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path}: the file is not valid {encoding} text") from error
        mostly = content.decode("utf-8", "replace")
        if (damaged := mostly.count("\ufffd")) * 2 < len(mostly) - len(mostly.encode("ascii", "ignore")) - damaged:
            line = mostly.count("\n", 0, mostly.index("\ufffd")) + 1
            raise InputError(f"{path}, line {line}: the file is UTF-8, but a byte here is not") from error
        text = _decode_legacy(content, path, known)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _decode_legacy(content: bytes, path: StrPath, known: Recogniser) -> str:
    """Bytes do not say which code page they are in, so the choice is announced. It affects names, never numbers."""
    if b"\0" in content:
        raise InputError(f"{path}: this is not a text file")
    # Digits and commas say nothing about a code page, so only the words with other bytes in them are judged.
    words = [word for word in content[:1_000_000].translate(_SEPARATORS).split() if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words))
    encoding = _likeliest_page(sample, known)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{path}: cannot tell its encoding; save it as UTF-8, or name it with --encoding") from error
    log.warning("%s is not UTF-8, and was read as %s. If names look wrong, give --encoding.", path, encoding)
    return text


_SEPARATORS = bytes.maketrans(b',;\t"', b"    ")


_SYMBOLS = "€£¥°×½¼¾®©™–—…·±²³µ§«»\xa0\u2018\u2019“”"
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
"""The two-byte codes of each page's everyday characters, to which nearly all real text keeps."""
_FEWEST_HANGUL = 6
"""Hangul's codes lie within those of everyday Chinese. Text this long that keeps to them is seldom Chinese."""


def _likeliest_page(sample: bytes, known: Recogniser) -> str:
    import charset_normalizer

    if _reads_as_western(sample) and not re.search(rb"[\x80-\xff]{3}", sample) and _are_symbols(sample):
        return "cp1252"
    found = {page: known(sample.decode(page, "replace")) for page in (*_EVERYDAY, "cp1251")}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    foreign = sum(byte > 127 for byte in sample) / max(1, sum(byte > 64 for byte in sample))
    if foreign <= 0.6 and _reads_as_western(sample):
        return "cp1252"
    pairs = re.findall(rb"[\x80-\xff].?", sample)
    # A character's second byte may be an ASCII letter, so half of such text can be ASCII.
    for page, everyday in _EVERYDAY.items() if foreign >= 0.5 else ():
        share = sum(bool(re.fullmatch(everyday, pair)) for pair in pairs) / len(pairs)
        if share >= 0.9 and (page != "cp949" or len(pairs) >= _FEWEST_HANGUL) and _decodes(sample, page):
            return page
    pages = ["cp1251", *_EVERYDAY, "cp1253", "cp1255", "cp1256"]
    pages = pages if foreign > 0.6 else ["cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
    guess = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return guess.encoding if guess else "cp1252"


def _decodes(sample: bytes, page: str) -> bool:
    return "\ufffd" not in sample.decode(page, "replace")


def _are_symbols(sample: bytes) -> bool:
    """Each word's other bytes are signs, or a lone letter such as `à` or `Ø`."""
    words = sample.decode("cp1252").split(" ")
    return all(len(word) == 1 or all(c.isascii() or c in _SYMBOLS for c in word) for word in words)


def _reads_as_western(sample: bytes) -> bool:
    try:
        text = sample.decode("cp1252")
    except UnicodeError:
        return False
    return all(c.isascii() or (c.isalpha() and c not in "ƒŽžŠšŸ") or c in _SYMBOLS for c in text)
