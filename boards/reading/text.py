"""Text files as people save them. All input is decoded here."""

import codecs
import contextlib
import re
import stat
from pathlib import Path

from boards.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Which of every four bytes are mostly zero when ASCII is stored in a wide encoding.
_ZERO_BYTES: dict[tuple[int, ...], str] = {
    (1, 2, 3): "utf-32-le",
    (0, 1, 2): "utf-32-be",
    (1, 3): "utf-16-le",
    (0, 2): "utf-16-be",
}
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]{0,20}[mK]|\x07")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_ROWS_OF_NUMBERS = re.compile(r'(^[ \t,;"]{0,9}[-+]?\d[^\n\0]{0,999}\n){3}', re.MULTILINE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, max_bytes: int, *, padded: bool = False) -> str:
    """Return the text of a regular file, with no byte-order mark and with LF line ends.

    `padded` allows the NULs with which instruments fill out their fields and rows.
    """
    data = _read_bytes(path, max_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook or an archive. Save it as CSV or plain text.")
    with contextlib.suppress(UnicodeDecodeError):
        text = _decode(data)
        text = _TERMINAL_CODES.sub("", text)  # Output captured from a terminal.
        text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z.
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        if padded and "\0" in text:
            text = _without_padding(text)
        if not _CONTROL.search(text):
            return text
    raise InputError(f"{path}: this is a binary or damaged file, not text. Save it as UTF-8 text.")


def _without_padding(text: str) -> str:
    """NULs are padding in a header, or if most rows have them. Any others stand for lost data."""
    lengths = sorted(len(line) for line in text.split("\n") if "\0" in line)
    if len(lengths) >= 3 and 3 * len(lengths) > text.count("\n"):
        # A run that is longer than two rows has swallowed one, as a lost sector does.
        longest = 2 * lengths[len(lengths) // 2]
        text = re.sub(r"\0+", lambda run: "\0" * (len(run[0]) > longest), text.rstrip("\0\n"))
        text += "\n"
    rows = _ROWS_OF_NUMBERS.search(text)
    return text[: rows.start()].replace("\0", "") + text[rows.start() :] if rows else text


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        # Look before opening: opening a pipe blocks, and opening a serial port can reset a board.
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a directory" if stat.S_ISDIR(mode) else "a device or a pipe"
            raise InputError(f"{path}: this is {kind}. Name a saved file.")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"{path}: {cause}. Check the path and its permissions.") from None
    if len(data) > max_bytes:
        raise InputError(
            f"{path}: the file is larger than the limit of {max_bytes:,} bytes. "
            "Check that it is the right file."
        )
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Four zeros together are padding, which says nothing of the encoding.
    sample = data[:65_536].replace(bytes(4), b"")
    lanes = [sample[start::4] for start in range(4)]
    zeros = tuple(i for i, lane in enumerate(lanes) if 4 * lane.count(0) > 3 * len(lane))
    if zeros in _ZERO_BYTES:
        return data.decode(_ZERO_BYTES[zeros])
    # Byte by byte, since a UTF-8 file that was edited on Windows can hold some of each. Another
    # code page garbles only the words: its numbers and keys are still ASCII.
    return _NOT_UTF8.sub(
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )
