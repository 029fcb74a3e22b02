"""Reads XML whose root holds one element for each row, as a stream."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from .faults import Table, refusal
from .files import damaged
from .limits import MAX_COLUMNS, MAX_XML_ROW_BYTES, check_size

_BATCH_ROWS = 2_000
_PIECE_BYTES = 8_192  # elements that die young spare the garbage collector half of the time


def read_xml(chunks: Iterable[bytes], file: str, row: str, fields: Collection[str] | None = None) -> Table:
    """A row for each child of the root whose tag fits the pattern `row`, and a column for each of its tags.

    With `fields`, other tags are passed over. Rows are numbered by their place among these elements.
    """
    is_row, frames, height, width = re.compile(rf"(?:\{{.*\}})?(?:{row})").fullmatch, [], 0, set[str]()
    elements = (element for element in _children(chunks, file) if is_row(element.tag))
    while rows := [{cell.tag: cell.text for cell in element} for element in islice(elements, _BATCH_ROWS)]:
        tags = {tag.rpartition("}")[2]: tag for tag in dict.fromkeys(chain.from_iterable(rows))}
        tags = {name: tag for name, tag in tags.items() if fields is None or name in fields}
        height, width = height + len(rows), width | tags.keys()
        check_size(height, len(width), file, MAX_COLUMNS)
        if tags:
            columns = {name: [cells.get(tag) for cells in rows] for name, tag in tags.items()}
            frames.append(pl.DataFrame(columns, dict.fromkeys(tags, pl.String)))
    return Table(pl.concat(frames, how="diagonal", rechunk=True) if frames else pl.DataFrame(), file)


def parse_xml(data: bytes, file: str) -> list[ElementTree.Element]:
    """The children of a small document's root."""
    return list(_children([data], file))


def _children(chunks: Iterable[bytes], file: str) -> Iterator[ElementTree.Element]:
    """The root's children, each forgotten once it is given."""
    builder = ElementTree.TreeBuilder()
    top = builder.start("top", {})  # gives a hold on the root while it is still being built
    parser, unfinished = ElementTree.XMLParser(target=builder), 0
    try:
        for chunk in _without_entities(_pieces(chunks), file):
            parser.feed(chunk)
            unfinished += len(chunk)
            if len(top) and len(root := top[0]) > 1:
                yield from root[:-1]
                del root[:-1]
                unfinished = 0
            if unfinished > MAX_XML_ROW_BYTES:
                problem = f"one element is past the limit of {MAX_XML_ROW_BYTES >> 20} MB"
                raise refusal(problem, "Check that it is the right file", file)
        parser.close()
    except (ElementTree.ParseError, expat.ExpatError, LookupError) as error:
        raise damaged(file, error) from None
    yield from top[0]


def _pieces(chunks: Iterable[bytes]) -> Iterator[bytes]:
    return (chunk[at : at + _PIECE_BYTES] for chunk in chunks for at in range(0, len(chunk), _PIECE_BYTES))


def _without_entities(chunks: Iterable[bytes], file: str) -> Iterator[bytes]:
    """Entities are declared in a document type, ahead of the root. A second parser reads that far."""
    in_prolog = True

    def root_starts(*_: object) -> None:
        nonlocal in_prolog
        in_prolog = False
        guard.StartElementHandler = None

    def type_declared(*_: object) -> None:
        problem = "it declares a document type, which may hold entities, and is not read"
        raise refusal(problem, "Give the file as it was published", file)

    guard = expat.ParserCreate()
    guard.StartElementHandler, guard.StartDoctypeDeclHandler = root_starts, type_declared
    for number, chunk in enumerate(chunks):
        chunk = chunk if number else chunk.lstrip()
        if in_prolog:
            try:
                guard.Parse(chunk)
            except ValueError as error:  # an encoding that the parser lacks
                raise error if type(error) is not ValueError else damaged(file, error) from None
        yield chunk
