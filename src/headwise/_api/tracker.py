"""Track frames that the caller supplies."""

from numpy.typing import ArrayLike

from headwise.geometry.arrays import Pixels
from headwise.geometry.camera import Camera
from headwise.head.pose import Pose
from headwise.imaging.picture import Picture
from headwise.pipeline.camera_setup import FileName
from headwise.pipeline.heads import HeadPipeline


class Tracker:
    """Follows one head, or several, through the frames of one video.

    Args:
        method: The tracking method's name.
        face: Give each tracked pose a `face`: ARKit's 52 blend shapes, and the gaze.
        landmarks: Give each tracked pose `landmarks_px`: the usual 68 points of the face.
        heads: How many heads to follow at once. Each keeps its number. For `fused` only.
        steadiness: From 0, unfiltered, to 1, the least jitter and the most lag. The default is
            0.5 for `fused`, and 0 for the papers' methods.
        camera: The camera, if it is calibrated. It is rescaled to the frames' resolution.
        fov_deg: The horizontal field of view, if only that is known.
        calibration: Or a calibration file, as from OpenCV, ROS or `headwise calibrate`.
        camera_name: Which camera, if that file has several.
        camera_tilt_deg: By how much the camera looks down. Results are then in the room's axes.
        bgr: Colour frames are in OpenCV's order.
        mirrored: The frames are mirrored. Results are those of the unmirrored image.
        rotate_deg: Turn the frames clockwise by 90, 180 or 270 first. Results, boxes and `fov_deg`
            are those of the turned image; a camera or calibration describes the unturned one.
        region: x, y, width and height, in pixels. A head is taken only if it is found there, and
            is then followed wherever it goes.
        gallery: Measure each face as if it had a camera of its own, as in a video call. For
            `fused` only, and with no lens given.
        start_box: x, y, width and height, in pixels, round a frontal face in the first frame:
            cheek to cheek, and forehead to chin. `fused` makes that face head 0; the other
            methods then run no network.
        start_points: For `klt`, the x, y pairs to follow on a frontal face in the first frame.
    """

    def __init__(
        self,
        method: str = "fused",
        *,
        face: bool = False,
        landmarks: bool = False,
        heads: int = 1,
        steadiness: float | None = None,
        camera: Camera | None = None,
        fov_deg: float | None = None,
        calibration: FileName | None = None,
        camera_name: str | None = None,
        camera_tilt_deg: float = 0.0,
        bgr: bool = False,
        mirrored: bool = False,
        rotate_deg: int = 0,
        region: ArrayLike | None = None,
        gallery: bool = False,
        start_box: ArrayLike | None = None,
        start_points: ArrayLike | None = None,
    ) -> None:
        self._bgr = bgr
        self._pipeline = HeadPipeline.from_options(
            method,
            face=face,
            landmarks=landmarks,
            heads=heads,
            steadiness=steadiness,
            camera=camera,
            fov_deg=fov_deg,
            calibration=calibration,
            camera_name=camera_name,
            camera_tilt_deg=camera_tilt_deg,
            mirrored=mirrored,
            rotate_deg=rotate_deg,
            region=region,
            gallery=gallery,
            start_box=start_box,
            start_points=start_points,
        )

    @property
    def steadiness(self) -> float:
        """As in the constructor. It may be changed between frames."""
        return self._pipeline.steadiness

    @steadiness.setter
    def steadiness(self, value: float) -> None:
        self._pipeline.steadiness = value

    def rest(self) -> None:
        """Take the faces in the next frame for resting ones, against which `face` is measured."""
        self._pipeline.rest()

    def update(self, image: Pixels, time_s: float) -> Pose:
        """The first head's pose in the next frame: uint8, (height, width, 3) or (height, width).

        A frame that is refused leaves the tracker as it was.
        """
        return self.update_all(image, time_s)[0]

    def update_all(self, image: Pixels, time_s: float) -> tuple[Pose, ...]:
        """As `update`, but a pose for each head, lost ones too, in the order of their numbers."""
        return self._pipeline.process(Picture.checked(image, bgr=self._bgr), time_s).poses
