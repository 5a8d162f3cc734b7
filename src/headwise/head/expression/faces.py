"""Give each tracked head its expression."""

from collections.abc import Sequence

from headwise.head.estimate import Estimate, Found, Scene
from headwise.head.expression.reader import FaceReader


class Faces:
    """Keeps a reader, with what it has learned, for each person."""

    def __init__(self) -> None:
        self._readers: dict[int, FaceReader] = {}

    def rest(self) -> None:
        """Take the next frame's faces for resting ones."""
        for reader in self._readers.values():
            reader.rest()

    def forget(self) -> None:
        """The next frame has nothing to do with the last, as among photographs."""
        self._readers.clear()

    def __call__(self, scene: Scene, found: Sequence[Found]) -> list[Found]:
        """The same heads, and `expression` in each whose pose is known."""
        return [self._read(scene, each, number) for number, each in enumerate(found)]

    def _read(self, scene: Scene, found: Found, number: int) -> Found:
        if not isinstance(found, Estimate):
            return found
        if number not in self._readers:
            self._readers[number] = FaceReader()
        return found._replace(expression=self._readers[number].read(scene, found))
