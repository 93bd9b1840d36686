"""Just enough of ONNX's wire format to read a policy's card and weights, and to vet a file before a runtime sees it.

The `onnx` package is no part of the base install, and ONNX Runtime gives no weights back.
"""

from collections.abc import Iterator

import numpy as np

Message = dict[int, list]
"""Each field's values by its number: ints, or the bytes of a text or of another message."""

_GRAPH, _METADATA = 7, 14
_NODE, _INITIALIZER = 1, 5
_OPERATOR = 4
_DIMS, _DATA_TYPE, _NAME, _RAW_DATA, _EXTERNAL_DATA, _DATA_LOCATION = 1, 2, 8, 9, 13, 14
_FLOAT = 1

HOLDERS = {
    "ModelProto": {7: "GraphProto", 20: "TrainingInfoProto", 25: "FunctionProto"},
    "TrainingInfoProto": {1: "GraphProto", 2: "GraphProto"},
    "FunctionProto": {7: "NodeProto", 11: "AttributeProto"},
    "GraphProto": {1: "NodeProto", 5: "TensorProto", 15: "SparseTensorProto"},
    "NodeProto": {5: "AttributeProto"},
    "AttributeProto": {
        5: "TensorProto",
        10: "TensorProto",
        6: "GraphProto",
        11: "GraphProto",
        22: "SparseTensorProto",
        23: "SparseTensorProto",
    },
    "SparseTensorProto": {1: "TensorProto", 2: "TensorProto"},
}
"""The fields through which each kind of message can hold a tensor."""


class OnnxModel:
    """Bytes that are no such model raise `ValueError`."""

    def __init__(self, content: bytes) -> None:
        try:
            model = _parse(memoryview(content))
            self.has_external_data = any(
                _EXTERNAL_DATA in tensor or any(tensor.get(_DATA_LOCATION, ())) for tensor in _tensors(model)
            )
            graph = _parse(model[_GRAPH][-1])
            entries = map(_parse, model.get(_METADATA, ()))
            self.metadata = {_text(entry, 1): _text(entry, 2) for entry in entries}
            self.operators = [_text(_parse(node), _OPERATOR) for node in graph.get(_NODE, ())]
            self._weights = {_text(tensor, _NAME): tensor for tensor in map(_parse, graph.get(_INITIALIZER, ()))}
        except (KeyError, IndexError, TypeError, RecursionError) as error:
            raise ValueError("not an ONNX model") from error

    def weights(self, name: str) -> np.ndarray | None:
        """The float32 initializer of that name, if there is one and it is stored raw."""
        tensor = self._weights.get(name, {})
        try:
            values = np.frombuffer(tensor[_RAW_DATA][-1], "<f4").reshape(tensor[_DIMS])
        except (KeyError, TypeError, ValueError):
            return None
        return values if tensor.get(_DATA_TYPE) == [_FLOAT] else None


def _tensors(message: Message, kind: str = "ModelProto") -> Iterator[Message]:
    if kind == "TensorProto":
        yield message
    for number, inner in HOLDERS.get(kind, {}).items():
        for content in message.get(number, ()):
            yield from _tensors(_parse(content), inner)


def _text(message: Message, number: int) -> str:
    return str(message.get(number, [b""])[-1], "utf-8")


def _parse(content: memoryview) -> Message:
    message: Message = {}
    at = 0
    while at < len(content):
        key, at = _varint(content, at)
        value: int | memoryview
        if key & 7 == 0:
            value, at = _varint(content, at)
        else:
            size, at = _varint(content, at) if key & 7 == 2 else ({1: 8, 5: 4}[key & 7], at)
            value, at = content[at : at + size], at + size
        if at > len(content) or key < 8:
            raise ValueError("not an ONNX model")
        message.setdefault(key >> 3, []).append(value)
    return message


def _varint(content: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for place in range(10):
        value |= (content[at + place] & 127) << 7 * place
        if content[at + place] < 128:
            return value, at + place + 1
    raise ValueError("not an ONNX model")
