"""The size of an animated head, for comparison with its video's."""

from pathlib import Path
from typing import NamedTuple


class GltfSize(NamedTuple):
    """The bytes of a glTF file, split between the head, its poses and its expressions."""

    head_bytes: int  # sent once: the mesh, its morph targets, the texture and the scene
    pose_bytes: int
    expression_bytes: int = 0

    def line(self, duration_s: float, source: Path | None) -> str:
        head = f"The head takes {self.head_bytes:,} bytes once"
        if not duration_s:
            return f"{head}, and its pose {self.pose_bytes + self.expression_bytes:,} bytes."
        poses = f"its poses {self.pose_bytes / duration_s:,.0f} bytes a second"
        line = f"{head}, and {poses}"
        if self.expression_bytes:
            line = f"{head}, {poses} and its expressions {self.expression_bytes / duration_s:,.0f}"
        if source and source.is_file():
            return f"{line}; the source takes {source.stat().st_size / duration_s:,.0f} a second."
        return f"{line}."
