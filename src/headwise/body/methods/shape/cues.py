"""What the paper measures in a picture: the silhouette, and the hands as patches of skin."""

from typing import NamedTuple

import cv2
import numpy as np

from headwise._errors import InputError
from headwise.body.methods.shape.skin import GRID_MM, SkinFinder, colours_of
from headwise.body.model import hybrid
from headwise.body.model.hybrid import HeadCamera
from headwise.geometry.arrays import Array, Mask, Pixels
from headwise.head.estimate import Estimate, Found, Scene
from headwise.imaging.picture import Picture
from headwise.networks.people import Segmenter

_FOREGROUND = 18  # grey levels by which a colour must differ from the background's
_GREY = 0.05  # no colour's log ratio is larger in a grey picture
_MIN_HAND_PX = 14  # of a hand
_HAND_MM = 210.0  # a longer patch holds a bare forearm too
_ELBOWS_MM = np.array([[-260.0, 440.0], [260.0, 440.0]])  # about where they mostly are
_GRID_PX = hybrid.pixels_of(GRID_MM)
_HEAD = np.hypot(*((GRID_MM - (0, 35)) / (105, 175)).T).T < 1  # and the neck
_CORE = np.hypot(*GRID_MM.T).T < 55


class Cues(NamedTuple):
    """What one frame shows of a body, in the image of its head camera."""

    silhouette: Pixels  # 0 outside, 1 inside, 2 beyond the picture
    border: Array  # (n, 2) in pixels
    hands: Array | None  # (0 to 2, 2) in millimetres; None in a picture without colour
    head_left: Array | None  # the head's x axis, if it is known


class CueReader:
    """Measures the cues, and learns the skin's colour from the face."""

    def __init__(self, background: Picture | None) -> None:
        self._background = background
        self._segment = None if background else Segmenter()
        self._skin = SkinFinder()

    def read(self, scene: Scene, head_camera: HeadCamera, head: Found) -> Cues | None:
        crop, shown = scene.crop(head_camera.virtual), shown_in(scene, head_camera)
        person, colours = self._person(scene, head_camera, crop) & shown, colours_of(crop)
        if isinstance(head, Estimate):
            self._skin.learn(colours, head_camera, head, scene.time_s)
        coloured = np.abs(colours[::4, ::4, :2]).max() > _GREY
        skin = self._skin.mask(colours, shown & ~person) & shown & ~_HEAD
        hands = _hands(skin, person) if coloured else []
        # The network misses thin things, and hair may be as dark as the room.
        for part in (*hands, _CORE):
            person |= part & shown
        border = hybrid.border_of(person.view(np.uint8))
        if border is None:
            return None
        silhouette = np.zeros(person.shape, np.uint8)
        cv2.fillPoly(silhouette, [border.astype(np.int32)], 1)
        silhouette[~shown] = 2
        places = np.array([_hand_in(GRID_MM[patch]) for patch in hands]).reshape(-1, 2)
        left = None
        if isinstance(head, Estimate):
            left = head.camera_T_head[:, 0] @ head_camera.camera_R_virtual
        return Cues(silhouette, border, places if coloured else None, left)

    def _person(self, scene: Scene, head_camera: HeadCamera, crop: Pixels) -> Mask:
        if self._segment:
            return self._segment(crop) > 0.5
        assert self._background
        if self._background.pixels.shape[:2] != scene.picture.pixels.shape[:2]:
            raise InputError("The background is not of the video's size. Take it from the video.")
        empty = scene._replace(picture=self._background).crop(head_camera.virtual)
        difference = cv2.blur(cv2.absdiff(crop, empty).max(2), (3, 3))
        return difference > _FOREGROUND


def shown_in(scene: Scene, head_camera: HeadCamera) -> Mask:
    """The head camera's pixels that lie within the picture."""
    picture_H_virtual = head_camera.virtual.picture_H_virtual(scene.camera)
    x, y, w = np.moveaxis(cv2.transform(_GRID_PX, picture_H_virtual), 2, 0)
    return (
        (x > 0) & (x < w * (scene.camera.width - 1)) & (y > 0) & (y < w * (scene.camera.height - 1))
    )


def _hands(skin: Mask, person: Mask) -> list[Mask]:
    """The two largest patches of skin that are mostly on the person."""
    near = cv2.dilate(person.view(np.uint8), np.ones((9, 9), np.uint8)).view(bool)
    _, labels, stats, _ = cv2.connectedComponentsWithStats((skin & near).view(np.uint8))
    areas = stats[:, cv2.CC_STAT_AREA]
    on_person = np.bincount(labels[person], minlength=len(areas))
    fit = [k for k in range(1, len(areas)) if on_person[k] >= max(_MIN_HAND_PX, areas[k] / 3)]
    return [labels == k for k in sorted(fit, key=lambda k: -areas[k])[:2]]


def _hand_in(patch: Array) -> Array:
    """Its middle, or of a long patch the end that is further from where elbows are."""
    middle = patch.mean(0)
    along = (patch - middle) @ np.linalg.eigh(np.cov(patch.T))[1][:, 1]
    if np.ptp(along) < _HAND_MM:
        return middle
    ends = [patch[side > side.max() - 0.8 * _HAND_MM].mean(0) for side in (along, -along)]
    return max(ends, key=lambda end: float(np.linalg.norm(_ELBOWS_MM - end, axis=1).min()))
