"""Looks into XML by local names, since each dialect has namespaces of its own."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element


def name_of(element: Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def attributes_of(element: Element) -> dict[str, str]:
    """Return an element's attributes by their names without namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def named(root: Element, name: str) -> Iterator[Element]:
    """Yield the elements of this name at any depth."""
    return root.iterfind(f".//{{*}}{name}")
