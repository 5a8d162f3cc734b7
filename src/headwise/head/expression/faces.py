"""Give each tracked head its expression."""

from collections.abc import Hashable, Sequence

from headwise.head.detection.landmark_pose import LandmarkPoseEstimator
from headwise.head.estimate import Estimate, Found, Scene
from headwise.head.expression.reader import FaceReader
from headwise.head.expression.settings import Settings
from headwise.head.expression.warm_up import warm_up

_ABSENT_PEOPLE = 8  # whose faces are remembered


class Faces:
    """Keeps a reader, with what it has learned, for each person."""

    def __init__(self) -> None:
        self._network = LandmarkPoseEstimator()
        self._readers: dict[Hashable, FaceReader] = {}  # the one read longest ago comes first
        self._resting = False
        warm_up()

    def rest(self) -> None:
        """Take the next faces that are seen for resting ones."""
        self._resting = True

    def forget(self) -> None:
        """The next frame has nothing to do with the last, as among photographs."""
        self._readers.clear()

    def __call__(self, scene: Scene, found: Sequence[Found]) -> list[Found]:
        """The same heads, and `expression` in each whose pose is known."""
        read = [self._read(scene, each, number) for number, each in enumerate(found)]
        self._resting &= not any(isinstance(each, Estimate) for each in found)
        while len(self._readers) > len(found) + _ABSENT_PEOPLE:
            del self._readers[next(iter(self._readers))]
        return read

    def _read(self, scene: Scene, found: Found, number: int) -> Found:
        if not isinstance(found, Estimate):
            return found
        person = ("head", number) if found.person is None else found.person
        reader = self._readers.pop(person, None) or FaceReader(self._network, Settings())
        self._readers[person] = reader
        if self._resting:
            reader.rest()
        return found._replace(expression=reader.read(scene, found))
