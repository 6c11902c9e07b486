"""Alerts and feeds as lxml trees, parsed without reaching for anything outside them."""

import re
from collections.abc import Iterator

from lxml import etree

from adrs.errors import AdrsError
from adrs_board.alerts.cap import NAMESPACES

Element = etree._Element

_PREFIXES = tuple(f"{{{namespace.decode()}}}" for namespace in (*NAMESPACES, b""))


def parse_xml(data: bytes) -> Element:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True)
    data = re.sub(rb"^(\xef\xbb\xbf)?\s+", rb"\1", data, count=1)
    # Before parsing, since the entities that it declares could take all the memory.
    if re.match(rb"(?:[^<]|<\?.*?\?>|<!--.*?-->)*+<!(?i:DOCTYPE)", data, re.DOTALL):
        raise AdrsError("a DOCTYPE is not allowed")
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise AdrsError(f"malformed XML: {error.msg}") from error
    if root.getroottree().docinfo.internalDTD is not None:
        raise AdrsError("a DOCTYPE is not allowed")
    return root


def cap_tags(*names: str) -> list[str]:
    """The tags that boards take for these CAP elements."""
    return [prefix + name for name in names for prefix in _PREFIXES]


def children(parent: Element, *names: str) -> list[Element]:
    return list(parent.iterchildren(*cap_tags(*names)))


def alerts_in(root: Element) -> Iterator[Element]:
    """The outermost ones, `root` included."""
    tags = cap_tags("alert")
    for element in root.iter(*tags):
        if not any(ancestor.tag in tags for ancestor in element.iterancestors()):
            yield element


def text_of(element: Element) -> str:
    return str(element.xpath("string()"))


def as_document(element: Element) -> bytes:
    return etree.tostring(element, encoding="UTF-8", xml_declaration=False, with_tail=False)


def detach(element: Element) -> None:
    """Unlike lxml's `remove`, it leaves the text that follows."""
    parent, before = element.getparent(), element.getprevious()
    assert parent is not None
    if before is None:
        parent.text = (parent.text or "") + (element.tail or "")
    else:
        before.tail = (before.tail or "") + (element.tail or "")
    parent.remove(element)
    element.tail = None
