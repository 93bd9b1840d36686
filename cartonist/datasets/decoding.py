"""Text from bytes, in whatever encoding a user's program saved them."""

import codecs

from cartonist.datasets.files import StrPath
from cartonist.problem import InputError
from cartonist.problem.notices import log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, path: StrPath, encoding: str | None = None) -> str:
    """Text from bytes: by the given encoding, a byte-order mark, UTF-8, or else the likeliest legacy code page."""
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
        text = _decode_legacy(content, path)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def _decode_legacy(content: bytes, path: StrPath) -> str:
    """Bytes do not say which code page they are in, so the choice is announced. It affects names, never numbers."""
    import charset_normalizer

    if b"\0" in content:
        raise InputError(f"{path}: this is not a text file")
    # Digits and commas say nothing about a code page, so only the words with other bytes in them are judged.
    words = [word for word in content[:1_000_000].translate(_SEPARATORS).split() if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words))
    foreign = sum(byte > 127 for byte in sample) / max(1, sum(byte > 64 for byte in sample))
    pages = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1255", "cp1256"] if foreign > 0.6 else []
    if not pages and not _reads_as_western(sample):
        pages = ["cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
    guess = charset_normalizer.from_bytes(sample, cp_isolation=pages).best() if pages else None
    encoding = guess.encoding if guess else "cp1252"
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{path}: cannot tell its encoding; save it as UTF-8, or name it with --encoding") from error
    log.warning("%s is not UTF-8, and was read as %s. If names look wrong, give --encoding.", path, encoding)
    return text


_SEPARATORS = bytes.maketrans(b',;\t"', b"    ")


def _reads_as_western(sample: bytes) -> bool:
    try:
        text = sample.decode("cp1252")
    except UnicodeError:
        return False
    return all(c.isascii() or (c.isalpha() and c not in "ƒŽžŠšŸ") or c in "€£°×½¼¾®©™–—\xa0\u2019“”" for c in text)
