"""Cut the outputs that nobody reads out of a LiteRT model, with the operators that only they need.

The file is a FlatBuffer, in which a vector is a count and then its elements. So the graph's lists
of outputs and of operators can be shortened in place, and nothing else has to move.
"""

import struct
from collections.abc import Sequence

# The fields' numbers in LiteRT's schema.
_MODEL_GRAPHS = 2
_GRAPH_OUTPUTS, _GRAPH_OPERATORS = 2, 3
_OPERATOR_INPUTS, _OPERATOR_OUTPUTS = 1, 2


def pruned(model: bytes, outputs: Sequence[int]) -> bytes:
    """The model with only these of its outputs, in this order."""
    graph = _tables(model, _target(model, 0), _MODEL_GRAPHS)[0]
    tensors = [_integers(model, graph, _GRAPH_OUTPUTS)[k] for k in outputs]
    needed, operators = set(tensors), list[int]()
    for operator in reversed(_tables(model, graph, _GRAPH_OPERATORS)):
        if not needed.isdisjoint(_integers(model, operator, _OPERATOR_OUTPUTS)):
            needed.update(_integers(model, operator, _OPERATOR_INPUTS))
            operators.insert(0, operator)

    result, first = bytearray(model), _vector(model, graph, _GRAPH_OPERATORS) + 4
    offsets = [operator - (first + 4 * k) for k, operator in enumerate(operators)]
    for field, values in ((_GRAPH_OUTPUTS, tensors), (_GRAPH_OPERATORS, offsets)):
        start = _vector(model, graph, field)
        struct.pack_into(f"<{len(values) + 1}i", result, start, len(values), *values)
    return bytes(result)


def _read(model: bytes, at: int, kind: str = "<i") -> int:
    return int(struct.unpack_from(kind, model, at)[0])


def _target(model: bytes, at: int) -> int:
    """Where the offset that is stored here points."""
    return at + _read(model, at)


def _vector(model: bytes, table: int, field: int) -> int:
    """Where the count of a table's vector is."""
    field_offsets = table - _read(model, table) + 4
    return _target(model, table + _read(model, field_offsets + 2 * field, "<H"))


def _integers(model: bytes, table: int, field: int) -> tuple[int, ...]:
    start = _vector(model, table, field)
    return struct.unpack_from(f"<{_read(model, start)}i", model, start + 4)


def _tables(model: bytes, table: int, field: int) -> list[int]:
    first = _vector(model, table, field) + 4
    return [first + 4 * k + offset for k, offset in enumerate(_integers(model, table, field))]
