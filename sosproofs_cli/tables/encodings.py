"""Text in any encoding, as UTF-8."""

import codecs
import logging
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice

from certificates import InputError
from sosproofs_cli.tables.files import LocalFile, scratch_file

logger = logging.getLogger(__name__)

# Text is decoded this much at a time, so that a file of any size needs little memory.
CHUNK_BYTES = 1 << 20
# The code pages that Windows saves text in. Western European comes first: it is by far the commonest.
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
)
# Enough words with accents to judge a code page by.
SAMPLE_WORDS = 500
# Random bytes have three times this share of the control codes below the tab. Text has a stray one at most.
BINARY_SHARE = 0.01

# UTF-32's marks come first, because they begin like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORD = re.compile(rb"[@-\xff]+")


def as_utf8(file: LocalFile, encoding: str | None) -> LocalFile:
    """The file itself if it is UTF-8, with or without a byte-order mark, and otherwise a converted copy."""
    encoding = _marked(file.start()) or encoding or _wide(file)
    if encoding in (None, "utf-8") and _is_utf8(file):
        return file
    encoding = encoding or _code_page(file)
    try:
        # This raises LookupError for the codecs that do not yield text, too.
        "".encode(encoding)
        with scratch_file(file.name) as (copy, stream):
            stream.writelines(text.encode() for text in codecs.iterdecode(_chunks(file), encoding))
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known. Try utf-8, utf-16, cp1252 or cp1250.") from None
    except UnicodeError as error:
        raise InputError(f"{file.name} is not {encoding} text ({error}). Name its encoding with --encoding.") from None
    return copy


def _marked(start: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)


def _wide(file: LocalFile) -> str | None:
    start = file.start()
    # Digits and delimiters in UTF-16 have a zero in every other byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(b"[\x00-\x08]", start.rstrip(b"\x00"))) > BINARY_SHARE * len(start):
        raise InputError(f"{file.name} is not a table that can be read. Save it as CSV, Parquet, xlsx or JSON Lines.")
    return None


def _is_utf8(file: LocalFile) -> bool:
    try:
        deque(codecs.iterdecode(_chunks(file), "utf-8"), maxlen=0)
    except UnicodeError:
        return False
    return True


def _code_page(file: LocalFile) -> str:
    """A code page changes how labels are spelled and never a number, so a guess that is announced will do."""
    from charset_normalizer import from_bytes

    found = (word for chunk in _chunks(file) if not chunk.isascii() for word in _WORD.findall(chunk))
    words = dict.fromkeys(islice((word for word in found if not word.isascii()), SAMPLE_WORDS))
    broken = [word for word in words if not _decodes(word, "utf-8")]
    if 2 * len(broken) <= len(words):
        example = (broken or [b"..."])[0].decode(errors="backslashreplace")
        raise InputError(f"{file.name} is UTF-8 but for a stray byte, in {example}. Correct it, or give --encoding.")
    sample = b" ".join(words)
    # Western words are mostly plain letters. Short samples of them fit several code pages, and mislead a detector.
    western = sum(byte > 127 for byte in sample) < len(sample) / 2 or all(len(word) < 3 for word in words)
    guess = (
        None
        if western and _decodes(sample, CODE_PAGES[0])
        else from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    )
    encoding = guess.encoding if guess else CODE_PAGES[0]
    example = next(iter(words)).decode(encoding, "replace")
    logger.warning("%s was read as %s, as in %r. If that is misspelled, give --encoding.", file.name, encoding, example)
    return encoding


def _decodes(sample: bytes, encoding: str) -> bool:
    return "\N{REPLACEMENT CHARACTER}" not in sample.decode(encoding, "replace")


def _chunks(file: LocalFile) -> Iterator[bytes]:
    with file.path.open("rb") as stream:
        yield from iter(lambda: stream.read(CHUNK_BYTES), b"")
