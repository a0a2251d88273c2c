"""Telling a file's format from its first bytes."""

import codecs
import math
import re

import numpy as np
from numpy.typing import NDArray

from ebitstream.capture.formats import compression, integers, wav
from ebitstream.capture.options import TEXT_FORMATS, Format, ReadOptions
from ebitstream.errors import InputError
from ebitstream.support.encodings import encoding_of

_NPY = b"\x93NUMPY"
_CONTAINERS = {
    rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|\]\0\0..\xff{8}": (
        "compressed twice, or damaged; expand it first"
    ),
    rb".{257}ustar[\0 ]": "a tar archive; unpack it",
    rb"\x28\xb5\x2f\xfd|[P-_]\*M\x18": "Zstandard data; pipe it through unzstd",
    rb"\x04\"M\x18[\x40-\x7f]|\x02!L\x18": "LZ4 data; pipe it through `lz4 -dc`",
    rb"\x1f\x9d[\x8c-\x90]": "data from compress; pipe it through `gzip -dc`",
    rb"LZIP\x01|\x89LZO\0|\xff\x06\0\0sNaPpY|MSCF\0": "lzip, lzop, Snappy or CAB data; expand it",
    rb"PK\x03\x04": "a ZIP, .xlsx or .npz file; unpack it, or save it as CSV or .npy",
    rb"\xd0\xcf\x11\xe0": "an Office document; save it as CSV",
    rb"RIFF....WEBP|\x89PNG|\xff\xd8\xff[\xdb\xe0-\xef\xfe]|GIF8[79]a|II[*+]\0|MM\0[*+]|%PDF-"
    rb"|BM....\0{4}...\0[\x0c(48@l|]\0{3}|\0\0\0\x0c(jP  |JXL )|P[4-6]\s+(#.*?\n)?\d+ \d+\s"
    rb"|SIMPLE  =": "a picture or a document; save a sensor's raw readings as .npy",
    rb"RIF[FX]....[A-Z]{3}|fLaC[\0\x80]|OggS\0|ID3[\2-\4]\0\0|FORM....AIF|....ftyp[A-Za-z]"
    rb"|\.snd\0|caff\0|riff\.\x91|\x1aE\xdf\xa3": (
        "sound or video, but not a plain WAV file; export it as one"
    ),
    rb"7z\xbc\xaf'|Rar!\x1a": "a 7z or RAR archive; unpack it",
    rb"PAR1\x15|ARROW1|SQLite format|TDSm.\0": "a database or a TDMS log; save it as CSV or .npy",
    rb"\x89HDF|MATLAB \d": "an HDF5 or MATLAB file; save the samples as .npy or CSV",
    rb"\x80[\x04\x05]\x95....\0\0\0\0": "a pickle, which is never loaded; save the samples as .npy",
}
HEADER_WINDOW = 1 << 16
"""The bytes in which a header is looked for. It may fill a quarter; the rest shows the samples."""
_HEADER_EVIDENCE = 40  # Bits. Independent samples reach it once in 10^12 files.
_HEADER_MARGIN = 64  # Bytes. The last fields of a header may look like samples.
_FEWEST_BYTES = 32  # Fewer could be a word that happens to use neighbouring letters.


def recognise(head: bytes, options: ReadOptions) -> Format:
    """The format of an input that begins with ``head``. Refuses where two readings are likely."""
    if format := marked_format(head):
        return format
    data = np.frombuffer(head, np.uint8)
    words = max(options.symbols, options.modulus) > 256
    if words and integers.word_size(data) <= 2:
        return _byte_order(data, options)
    # The bytes of packed shots differ as their channels do.
    shots = options.bits and options.channels % 16 == 0 and data.max() > 1
    if not shots and (wide := _wide_samples(head)):
        other = "uint16le or uint16be" if words else "packed or --format samples"
        raise InputError(f"the input looks like {wide}; if it is not, give --format {other}")
    if not options.bits or data.max() <= 1:
        return "samples"
    if small := small_samples(data):
        raise InputError(f"the input looks like {small}; if it is packed, give --format packed")
    return "packed"


def marked_format(head: bytes) -> Format | None:
    """The format of a text or a container, or None for bare binary data."""
    if head.startswith(_NPY):
        return "npy"
    if wav.HEADER.match(head):
        return "wav"
    for magic, what in _CONTAINERS.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(f"the input is {what}")
    if compression.is_zlib(head):
        raise InputError("the input is zlib data; expand it, as Python's zlib.decompress does")
    return "text" if is_text(head) else None


def doubt(head: bytes, options: ReadOptions) -> str | None:
    """A warning if the input does not look like the binary format that the user named."""
    format, data = options.format, np.frombuffer(head, np.uint8)
    if format != "packed" and format not in integers.INTEGERS:
        return None
    try:
        marked = marked_format(head)
    except InputError as container:
        return f"warning: --format {format} was given, but {container}"
    if marked == "text" and not re.search(rb"[\r\n]|\A[-+.,;0-9a-fHT \t]*\Z", head):
        marked = None  # Too few printable bytes to show that they are noise.
    look = marked and f"the format '{marked}': give --format {marked}"
    if format == "packed":
        look = look or _wide_samples(head) or small_samples(data)
    elif not look and (wide := integers.wide_format(head)):
        ours, theirs = integers.INTEGERS[format], integers.INTEGERS[wide]
        swapped = ours.itemsize == theirs.itemsize and ours.byteorder != theirs.byteorder
        wider = theirs.itemsize > ours.itemsize * options.channels
        look = _wide_samples(head) if swapped or wider else None
    return look and f"warning: --format {options.format} was given, but the input looks like {look}"


def is_text(head: bytes) -> bool:
    """Whether ``head`` is text, allowing for a legacy code page or a serial port's stray bytes."""
    encoding, mark = encoding_of(head)
    text = codecs.getincrementaldecoder(encoding)("replace").decode(head[mark:])
    if not text:
        return mark > 0
    # Small 16-bit readings look like UTF-16.
    if _is_printable_noise(head if encoding == "utf-8" else text.encode("latin-1", "replace")):
        return False
    plain = len(re.sub(r"[^ -~\t\r\n]+", "", text))
    if plain >= 0.9 * len(text) or re.search(r"(?:[0-9HT]+[ ,;\t\r\n]{1,3}){24}", text[:4096]):
        return True
    if re.search(r"[\0-\x08\x0e-\x1f]", text):
        return False
    if encoding == "utf-8" and "\ufffd" not in text:
        return True
    return plain >= 0.5 * len(text) and "\n" in text


def _is_printable_noise(head: bytes) -> bool:
    """Whether bytes fill a range of codes, as a converter's do. Text always leaves some out."""
    lines = re.search(rb"[\r\n]", head) and not re.search(rb"[\x0e-\x1f]", head)
    if lines or len(head) < _FEWEST_BYTES:
        return False
    tail = len(head) // 20
    middle = set(sorted(head)[tail:-tail])
    filled = len(middle) > 0.9 * (max(middle) - min(middle) + 1)
    # Numbers on one line may fill a range too, with their signs and one separator.
    return filled and len(middle) > 2 and len(middle - set(b"+,-.0123456789")) > 1


def small_samples(data: NDArray[np.uint8]) -> str | None:
    """Packed bits put a one in any place of a byte alike; small samples never use the top."""
    top = int(data.max())
    ones = int(np.bitwise_count(data).sum())
    if top == 0 or (top.bit_length() / 8) ** ones > integers.BY_CHANCE:
        return None
    symbols = max(2, top if data.min() > 0 else top + 1)
    option = f" --symbols {symbols}" if symbols > 2 else ""
    return f"one sample per byte, from {data.min()} to {top}: give --format samples{option}"


def _wide_samples(head: bytes, otherwise: Format | None = None) -> str | None:
    if not (format := integers.wide_format(head) or otherwise):
        return None
    if integers.are_floats(head):
        return "floating-point numbers: save them with numpy.save"
    dtype = integers.INTEGERS[format]
    step = integers.common_step(integers.words(head, dtype))
    flags = f"--format {format}" + (f" --step {step}" if step > 1 else "")
    return f"{8 * dtype.itemsize}-bit samples: give {flags}, with --symbols or --low-bits"


def _byte_order(data: NDArray[np.uint8], options: ReadOptions) -> Format:
    """The one byte order that keeps 16-bit samples within the user's range."""
    words = data[: len(data) // 2 * 2]
    bounds = options.bounds(signed=False)
    limit = bounds[1] * (options.step_size or 1) if bounds else math.inf
    little, big = (words.view(kind).max(initial=0) <= limit for kind in ("<u2", ">u2"))
    if little == big:
        cause = "its byte order is unclear" if little else f"its 16-bit words exceed {limit:,}"
        cure = "give --format uint16le (the usual order), uint16be, int16le or samples (one a byte)"
        wide = _wide_samples(data.tobytes(), integers.suggested(data.tobytes()))
        raise InputError(
            f"the input is binary, and {cause}; {f'it looks like {wide}' if wide else cure}"
        )
    return "uint16le" if little else "uint16be"


def header_length(head: bytes, format: Format | None, size: int | None = None) -> int:
    """The bytes to skip if bare binary data opens with text and zeros that the rest does not have.

    The header's end cannot be known, so this is a little more, and is where a word begins. The
    input's ``size`` settles that if the words do not.
    """
    try:
        if format in (*TEXT_FORMATS, "npy", "wav") or len(head) < 2048 or marked_format(head):
            return 0
    except InputError:
        return 0
    data, longest = integers.words(head, "2u1"), len(head) // 8
    # What a header's bytes are like, against the samples' bytes at even and at odd places.
    header = np.full(256, 0.1 / 256)
    header[0] += 0.3
    header[ord(" ") : ord("~") + 1] += 0.6 / 95
    evidence = np.zeros(len(data))
    for column in data.T:
        counts = np.bincount(column[longest:], minlength=256) + 0.5
        evidence += np.log2(header / counts * counts.sum())[column]
    opening, later = evidence[:longest].cumsum(), evidence[longest:].cumsum()
    # Samples that wander have such stretches later on too.
    usual = np.max(later - np.minimum.accumulate(later))
    end = 2 * (int(opening.argmax()) + 1)
    written = re.search(rb"[A-Za-z][\w#:]{3}", head[:32]) or bytes(16) in head[:end]
    if not written or opening.max() < _HEADER_EVIDENCE + 2 * usual:
        # An instrument's reply may have only the length of its block, by IEEE 488.2.
        block = re.match(rb"#([3-9])([0-9]+)", head)
        return 2 + int(block[1]) if block and len(block[2]) >= int(block[1]) else 0
    start = end + _HEADER_MARGIN + ((size or 0) - end) % 8
    skips = [start + extra for extra in (0, 4, 2, 6, 1, 3, 5, 7)]
    costs = [integers.least_cost(head[skip:][: len(head) // 2], format) for skip in skips]
    return next(skip for skip, cost in zip(skips, costs, strict=True) if cost <= 1.02 * min(costs))


def header_doubt(head: bytes, options: ReadOptions) -> str | None:
    """A warning if the input seems to have a header, of which the user has said nothing."""
    if options.skip_bytes is not None or not (length := header_length(head, options.format)):
        return None
    return (
        "warning: the input begins unlike the rest, as with a header; give --skip-bytes with "
        f"the header's length ({length} would do), or 0 if there is none"
    )
