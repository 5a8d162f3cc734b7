"""What the page is sent to draw: rows of the plots, the face's weights, and pictures."""

import cv2
import numpy as np
import simplejpeg

from headwise.body.result import BodyReport
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Pixels
from headwise.head.estimate import Estimate, Found
from headwise.head.pose import Report
from headwise.sinks.network.opentrack import axes_of
from headwise.sinks.video.overlay import Overlay
from headwise.sinks.video.stick_figure import draw_on

Row = list[float | str | None]
_PREVIEW_PX = 960


def row_of(report: Report, centred: Array | None) -> Row:
    """The time, state and confidence; then, once centred, the six axes and the quaternion."""
    pose = report.poses[0]
    values = [] if centred is None else [*axes_of(centred), *rigid.quaternion_xyzw(centred)]
    return [pose.time_s, pose.state, round(pose.confidence, 3), *(round(v, 4) for v in values)]


def weights_of(found: Found) -> list[int] | None:
    """The 52 in whole per cent, which keeps a message short. None if no face is read."""
    face = found.expression if isinstance(found, Estimate) else None
    return [round(100 * weight) for weight in face.weights.tolist()] if face else None


def preview(overlay: Overlay, report: BodyReport) -> bytes:
    image = overlay.draw(report.head, caption=False)
    draw_on(image, report)
    return jpeg_of(_shrunk(image))


def _shrunk(image: Pixels) -> Pixels:
    """By halves at most, where bilinear sampling aliases little and is far quicker than area's."""
    while (shrink := max(_PREVIEW_PX / max(image.shape), 0.5)) < 1:
        size = [max(round(side * shrink), 1) for side in image.shape[1::-1]]
        image = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_LINEAR))
    return image


def jpeg_of(image: Pixels) -> bytes:
    return simplejpeg.encode_jpeg(np.ascontiguousarray(image), 82, colorsubsampling="420")
