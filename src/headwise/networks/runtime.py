"""Load a LiteRT network and run it on one thread."""

import os
import struct
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from headwise._errors import ModelError
from headwise.geometry.arrays import Floats, Pixels
from headwise.networks.pruning import pruned

NAMES = (
    "face_detection_short_range",
    "face_detection_full_range_sparse",
    "face_landmark",
    "selfie_segmentation_landscape",
    "pose_detection",
    "pose_landmark_full",
)
_STDERR_LOCK = threading.Lock()
_BRIGHT_LEVEL = 160.0  # the highlights of a well-exposed face; darker crops are lifted to it
_MAX_GAIN = 8.0


def weights_folder() -> Path:
    return Path(os.environ.get("HEADWISE_MODELS") or Path(__file__).with_name("weights"))


@contextmanager
def _silence() -> Iterator[None]:
    """LiteRT announces its CPU back end on descriptor 2, and Python has no switch for that."""
    with _STDERR_LOCK, Path(os.devnull).open("wb") as nowhere:
        try:
            saved = os.dup(2)
        except OSError:  # a windowed program has no standard error
            yield
            return
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)


class Network:
    """A network that takes one RGB image, with values from `black` to 1.

    If `outputs` are named, by their places, only those are computed.
    """

    def __init__(self, name: str, black: float, outputs: Sequence[int] = ()) -> None:
        path = weights_folder() / f"{name}.tflite"
        try:
            # From bytes, because LiteRT cannot open every path on Windows.
            content = pruned(path.read_bytes(), outputs) if outputs else path.read_bytes()
            with _silence():
                self._interpreter = Interpreter(model_content=content, num_threads=1)
                self._interpreter.allocate_tensors()
        except (OSError, ValueError, RuntimeError, IndexError, struct.error) as error:
            raise ModelError(
                f"The network {path} is missing or damaged. Reinstall headwise, or point "
                "HEADWISE_MODELS at a folder that holds it."
            ) from error
        details = self._interpreter.get_input_details()[0]
        self.size = int(details["shape"][2])  # its width
        self._input = self._interpreter.tensor(details["index"])
        self._outputs = [output["index"] for output in self._interpreter.get_output_details()]
        self._black = np.float32(black)

    def __call__(self, image: Pixels) -> list[Floats]:
        """The outputs for an image of its size."""
        highlight = max(float(image[::8, ::8].max()), _BRIGHT_LEVEL / _MAX_GAIN)
        gain = max(_BRIGHT_LEVEL / highlight, 1.0)
        tensor = self._input()[0]
        np.multiply(image, np.float32(gain * (1 - self._black) / 255), out=tensor)
        if self._black:
            tensor += self._black
        del tensor  # LiteRT refuses to run while a view of its memory lives
        self._interpreter.invoke()
        return [self._interpreter.get_tensor(index) for index in self._outputs]
