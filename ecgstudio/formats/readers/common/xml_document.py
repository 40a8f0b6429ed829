"""Parse XML within limits, in any encoding, with no entities and without namespaces."""

import base64
import binascii
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ecgstudio.ecg.arrays import Floats
from ecgstudio.formats.readers.common import limits
from ecgstudio.formats.readers.common.damage import Unreadable, read_whole
from ecgstudio.formats.readers.common.text import decode

_ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!(?!--)(?:[^\[>]|\[[^\]]*\])*+>)*+<(?:[\w.-]+:)?([\w.-]+)[\s/>]",
    re.S,
)
_LONGEST_PROLOGUE_BYTES = 2**20
# Exports leave control characters, HTML entities and bare ampersands in names and statements.
_FORBIDDEN = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:x0*1?[\da-fA-F]|0*(?:[12]?\d|3[01]));"
    r"|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)"
)


class _LimitedTreeBuilder(TreeBuilder):
    depth = count = 0

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self.depth += 1
        self.count += 1
        if self.depth > limits.MAX_XML_DEPTH:
            raise Unreadable(f"its XML is nested deeper than the limit of {limits.MAX_XML_DEPTH}.")
        if self.count > limits.MAX_XML_ELEMENTS:
            raise Unreadable(f"its XML has more than {limits.MAX_XML_ELEMENTS:,} elements.")
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def root_name(head: bytes, path: Path) -> str | None:
    """Return the name of the outermost element, if the file begins like XML."""
    text = decode(head)
    found = _ROOT.match(text)
    if not found and text.lstrip().startswith("<"):
        with path.open("rb") as file:
            found = _ROOT.match(decode(file.read(_LONGEST_PROLOGUE_BYTES)))
    return found[1] if found else None


def parse_xml(path: Path) -> Element:
    # Declarations are often wrong after a file was saved again, and all that we need is ASCII.
    text = _FORBIDDEN.sub(" ", decode(read_whole(path, limits.MAX_XML_BYTES))).strip()
    parser = DefusedXMLParser(target=_LimitedTreeBuilder(), encoding="utf-8")
    try:
        parser.feed(text)
        root: Element = parser.close()
    except ParseError as error:
        raise Unreadable(f"its XML is damaged or cut short at line {error.position[0]}.") from None
    except DefusedXmlException:
        raise Unreadable("its XML defines entities, which are not allowed.") from None
    return root


def number(text: str | None) -> float | None:
    """Return the finite number in an element or attribute, which may have a decimal comma."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if np.isfinite(value) else None


def numbers(text: str | None) -> Floats:
    try:
        return np.array((text or "").replace(",", " ").split(), np.float64)
    except ValueError:
        raise Unreadable("its waveform holds something other than numbers.") from None


def base64_bytes(text: str | None) -> bytes:
    packed = "".join((text or "").split()).rstrip("=")
    try:
        return base64.b64decode(packed + "=" * (-len(packed) % 4), validate=True)
    except (binascii.Error, ValueError):
        raise Unreadable("its waveform data is damaged.") from None
