"""XML as a tree that knows its lines. A DOCTYPE is refused, so no entity is ever declared."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from shadowsettle.readers import limits
from shadowsettle.schemas.errors import BadInput


@dataclass(slots=True)
class Element:
    tag: str
    """In capitals, with no namespace prefix. An attribute is a child."""
    line: int
    parts: list[str] = field(default_factory=list)
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def text_of(self, tag: str) -> str:
        texts = {"".join(child.parts).strip() for child in self.children if child.tag == tag}
        if len(texts) > 1:
            raise BadInput(tag, "is there twice, with different values")
        return texts.pop() if texts else ""

    def walk(self) -> Iterator[Element]:
        waiting = [self]
        while waiting:
            yield (element := waiting.pop())
            waiting += element.children[::-1]


def parse(data: bytes) -> Element:
    """`data` is UTF-8, whatever it declares. Raises BadInput."""
    parser, opened = expat.ParserCreate("utf-8"), [Element("", 0)]
    count = 0

    def element(name: str, *parts: str) -> Element:
        return Element(name.rpartition(":")[2].upper(), parser.CurrentLineNumber, [*parts])

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if len(opened) > limits.NESTING:
            raise limits.too_large("the XML is nested too deeply:", limits.NESTING, "levels")
        if (count := count + 1 + len(attributes)) > limits.ROWS:
            raise limits.too_large("the XML has", limits.ROWS, "elements")
        opened[-1].children.append(child := element(name))
        if attributes:
            child.children += [element(*each) for each in attributes.items()]
        opened.append(child)

    def refuse_doctype(*_: object) -> None:
        raise BadInput("", "XML with a DOCTYPE is not read, since entities are off; remove it")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = lambda text: opened[-1].parts.append(text)
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(data.lstrip(), True)
    except expat.ExpatError as error:
        raise BadInput("", f"not valid XML: {error}") from None
    return opened[0]
