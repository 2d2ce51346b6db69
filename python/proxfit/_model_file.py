"""Moves models between estimators and the command line's files, which the library reads and writes."""

import json
import os
import re
import tempfile
from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy import sparse

from . import _library
from ._data import Floats, Labels
from ._library import Json
from ._solve import Vectors, read_matrix, warn

if TYPE_CHECKING:
    from pandas import DataFrame

Header = dict[str, Json]


def _schema(header: Header) -> Header:
    """Only a model that was read from a file has one."""
    return cast(Header, header.get("data", {}))


def write(
    path: str | os.PathLike[str],
    header: Header,
    vectors: Vectors,
    classes: Labels | None,
    names: Labels | None,
    zero_based: bool,
) -> None:
    if classes is None and len(vectors.intercept) > 1:
        raise ValueError("a model file holds the fit of one target, but this estimator has several")
    if header["loss"] == "multinomial" and len(vectors.intercept) == 1:  # two classes, as scikit-learn keeps them
        vectors = vectors.mirrored()
    header = dict(header)
    offsets, target = header.pop("offsets", False), header.pop("target")
    if not _schema(header):
        schema: Header = {"format": "libsvm", "base": int(not zero_based), "features": vectors.coef.shape[1]}
        schema["offset_file"] = offsets
        if names is not None:
            columns: list[Json] = [{"name": name} for name in names]
            schema |= {"format": "table", "base": 1, "target": target, "names": names.tolist(), "columns": columns}
        if classes is not None:
            order, header["classes"], schema["classes"] = _stored_classes(classes)
            if len(vectors.intercept) > 1:
                vectors = vectors.pick(order)
            elif order[0] == 1:
                vectors = vectors.negated()
        header["data"] = schema
    try:
        _library.call("write", {"path": os.fsencode(path), "json": _library.encode(header), **vectors.arrays()})
    except (RuntimeError, ValueError) as error:
        raise OSError(str(error)) from None


def _stored_classes(classes: Labels) -> tuple[list[int], Json, Json]:
    """Returns the classes' order in a file, their numbers, and their names unless float64 holds them."""
    labels = classes.tolist()
    if all(type(label) in (int, float) and float(label) == label for label in labels):
        return list(range(len(labels))), labels, None
    names = [label.decode() if isinstance(label, bytes) else str(label) for label in labels]
    return sorted(range(len(names)), key=names.__getitem__), list(range(len(names))), sorted(names)


def read(path: str | os.PathLike[str]) -> tuple[Header, Vectors, Labels | None, Labels | None]:
    """Returns a model's header, vectors, classes and feature names."""
    os.stat(path)  # raises the OSError that Python's own readers would
    reply = _library.call("read", {"path": os.fsencode(path)})
    header = json.loads(reply["json"])
    schema, classes, names = header["data"], None, None
    if "classes" in schema:
        classes = np.array([schema["classes"][int(place)] for place in header["classes"]], object)
    elif "classes" in header:
        classes = np.array(header["classes"])
    if "names" in schema and not schema.get("unnamed"):
        names = np.array(schema["names"], object)
    return header, Vectors.read(reply, schema["features"]), classes, names


def has_offsets(header: Header) -> bool:
    schema = _schema(header)
    return bool(header.get("offsets")) or any(key in schema for key in ("offset_file", "offset", "exposure"))


def needs_encoding(header: Header, X: object) -> bool:
    """Reports whether X is a data frame from which a table's model must make its features, as the command line does."""
    schema = _schema(header)
    if "columns" not in schema or schema.get("unnamed") or not hasattr(X, "to_csv"):
        return False
    columns, names = cast(list[Mapping[str, Json]], schema["columns"]), schema.get("names")
    if list(cast("DataFrame", X).columns) != names:
        return True
    converts = "impute" in schema or "coerce" in schema or any(len(column) > 1 for column in columns)
    return converts and [column["name"] for column in columns] == names  # otherwise X has the features themselves


def encode(header: Header, frame: "DataFrame", find_offsets: bool) -> tuple[sparse.csr_matrix, Floats | None]:
    """Returns a frame's features, and the offsets that the model's columns give."""
    if frame.empty:
        raise ValueError(f"X has no rows or no columns: its shape is {frame.shape}")
    skipped = {"target"} if find_offsets else {"target", "offset", "exposure"}
    schema = {key: value for key, value in _schema(header).items() if key not in skipped}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "X")
        # With this line end, a cell that has only the first of the two is quoted as well.
        frame.to_csv(path, index=False, lineterminator="\r\n", float_format=lambda x: repr(float(x)).removesuffix(".0"))
        try:
            request = {"path": os.fsencode(path), "json": _library.encode({**header, "data": schema})}
            reply = _library.call("encode", request)
        except ValueError as error:
            raise ValueError(_by_rows(str(error), path)) from None
        for text in json.loads(reply["json"]) or []:
            warn(_by_rows(text, path), UserWarning)
    offsets = np.frombuffer(reply["offsets"]) if reply["offsets"] else None
    features = read_matrix(reply, "", cast(int, schema["features"]))
    if features.shape[0] != len(frame):
        raise ValueError(f"only {features.shape[0]} of the {len(frame)} rows of X could be read")
    return features, offsets


def _by_rows(message: str, path: Path) -> str:
    """Makes a message about a frame's file speak of X and its rows, which take several lines where a cell does."""
    quotes = accumulate(line.count(b'"') for line in path.read_bytes().splitlines())
    last_lines = [line for line, count in enumerate(quotes, 1) if count % 2 == 0]  # the header's comes first

    def rename(match: re.Match[str]) -> str:
        return f"row {bisect_left(last_lines, int(match['line'])) - 1}" if match["line"] else match[0]

    # What is in quotes is the user's text, and stays.
    return re.sub(r'"(?:[^"\\]|\\.)*"|\bline (?P<line>\d+)', rename, message.replace(str(path), "X"))
