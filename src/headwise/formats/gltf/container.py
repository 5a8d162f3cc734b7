"""glTF 2.0's binary container: a JSON document, and one buffer that its accessors describe."""

import json
import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

VERTICES, INDICES = 34962, 34963  # the targets of buffer views
_COMPONENTS = {"|u1": 5121, "<u2": 5123, "<f4": 5126}


class Glb:
    """Collects binary data, and writes it with a JSON document as one .glb file."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._views: list[dict[str, Any]] = []
        self._accessors: list[dict[str, Any]] = []

    def view(self, data: bytes, target: int | None = None) -> int:
        """Append bytes, and return their buffer view's index."""
        view = {"buffer": 0, "byteOffset": len(self._buffer), "byteLength": len(data)}
        self._views.append(view | {"target": target} if target else view)
        self._buffer += _padded(data, b"\0")
        return len(self._views) - 1

    def accessor(self, values: NDArray[Any], target: int | None = None) -> int:
        """Append scalars (n,) or vectors (n, k), and return their accessor's index."""
        values = values.astype("<f4" if values.dtype.kind == "f" else "<u2")
        return self._describe(values, bufferView=self.view(values.tobytes(), target))

    def normalised_accessor(self, levels: NDArray[np.uint8]) -> int:
        """The same for bytes that stand for 0 to 1."""
        return self._describe(levels, bufferView=self.view(levels.tobytes()), normalized=True)

    def sparse_accessor(self, vectors: NDArray[Any]) -> int:
        """The same for vectors that are mostly zero, of which only the others are stored."""
        vectors = vectors.astype("<f4")
        rows = np.flatnonzero(vectors.any(1)).astype("<u2")
        if not len(rows):
            return self._describe(vectors)
        indices = {"bufferView": self.view(rows.tobytes()), "componentType": _COMPONENTS["<u2"]}
        values = {"bufferView": self.view(vectors[rows].tobytes())}
        return self._describe(
            vectors, sparse={"count": len(rows), "indices": indices, "values": values}
        )

    def _describe(self, values: NDArray[Any], **storage: Any) -> int:
        values = values.reshape(len(values), -1)
        count, width = values.shape
        self._accessors.append(
            {
                **storage,
                "componentType": _COMPONENTS[values.dtype.str],
                "type": f"VEC{width}" if width > 1 else "SCALAR",
                "count": count,
                "min": values.min(0).tolist(),
                "max": values.max(0).tolist(),
            }
        )
        return len(self._accessors) - 1

    def write(self, file: BinaryIO, document: dict[str, Any]) -> int:
        """Write the document with the data appended so far, and return the size in bytes."""
        layout = {
            "buffers": [{"byteLength": len(self._buffer)}],
            "bufferViews": self._views,
            "accessors": self._accessors,
        }
        text = json.dumps(document | layout, separators=(",", ":"), allow_nan=False)
        chunks: dict[bytes, bytes | bytearray] = {
            b"JSON": _padded(text.encode(), b" "),
            b"BIN\0": self._buffer,
        }
        size = 12 + sum(8 + len(chunk) for chunk in chunks.values())
        file.write(struct.pack("<4sII", b"glTF", 2, size))
        for kind, chunk in chunks.items():
            file.write(struct.pack("<I4s", len(chunk), kind))
            file.write(chunk)
        return size


def _padded(data: bytes, filler: bytes) -> bytes:
    return data + filler * (-len(data) % 4)
