"""Apply the user's description of the camera to each picture."""

import math
import os
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from headwise._errors import InputError
from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.geometry.camera import Camera, check_fov, quarter_turns, turned
from headwise.head.estimate import Box, Scene
from headwise.imaging.picture import Picture
from headwise.imaging.undistorted import Undistorted
from headwise.pipeline.region import Region

if TYPE_CHECKING:
    from headwise.formats.calibration.reading import Calibration

FileName = str | os.PathLike[str]


def path_of(name: object, what: str) -> Path:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"The {what} must be a file's path, not {type(name).__name__}.")
    return Path(name)


def read_calibration(
    file: FileName | None, camera_name: str | None, rotate_deg: float = 0
) -> "Calibration | None":
    if file is None:
        if camera_name is not None:
            raise InputError("A camera's name picks one from a calibration. Give that too.")
        return None
    from headwise.formats.calibration.reading import one_of, read_calibrations

    cameras = read_calibrations(path_of(file, "calibration"))
    return one_of(cameras, camera_name, quarter_turns(rotate_deg))


class CameraSetup:
    """Turns pictures into scenes: upright, unmirrored, undistorted, and with their intrinsics.

    A camera or a calibration describes the picture before it is turned. A field of view spans the
    upright picture's width, as it does when a file's own tag turns it.
    """

    def __init__(
        self,
        camera: Camera | None = None,
        fov_deg: float | None = None,
        calibration: "Calibration | None" = None,
        tilt_deg: float = 0.0,
        mirrored: bool = False,
        rotate_deg: float = 0,
        region: ArrayLike | None = None,
    ) -> None:
        self._given, self._fov_deg, self._calibration = camera, fov_deg, calibration
        self._mirrored, self._turns = mirrored, quarter_turns(rotate_deg)
        # A calibration is of the unmirrored picture, which a mirror turns the other way.
        self._camera_turns = -self._turns if mirrored else self._turns
        if camera is not None and not isinstance(camera, Camera):
            raise InputError(f"The camera must be a headwise.Camera, not {type(camera).__name__}.")
        if fov_deg is not None:
            check_fov(fov_deg)
        given = {"a camera": camera, "a field of view": fov_deg, "a calibration": calibration}
        names = [name for name, value in given.items() if value is not None]
        if len(names) > 1:
            raise InputError(f"Give {names[0]} or {names[1]}, not both.")
        if not (isinstance(tilt_deg, Real) and -90 <= tilt_deg <= 90):
            raise InputError(f"The camera's tilt must be -90 to 90 degrees, not {tilt_deg!r}.")
        self.calibrated: bool = bool(names)
        self._tilt: float = math.radians(tilt_deg)
        self._region: Region | None = None if region is None else Region.checked(region)
        self._camera: Camera | None = None
        self._box: Box | None = None  # the region, for that camera

    def scene(self, picture: Picture, time_s: float, focal_px: float | None = None) -> Scene:
        """A focal length that comes with the picture is used if the user has given no lens."""
        if self._turns:
            picture = picture.rearranged(lambda pixels: np.rot90(pixels, -self._turns))
        if self._mirrored:
            picture = picture.rearranged(lambda pixels: pixels[:, ::-1])
        camera, size = self._camera, (picture.width, picture.height)
        if camera is None or (camera.width, camera.height) != size:
            self._camera = camera = self._camera_for(*size)
            self._box = None
        if focal_px and not self.calibrated:
            camera = replace(camera, fx=focal_px, fy=focal_px)
        if camera.has_distortion:
            picture = Undistorted(picture, camera)
            camera = picture.pinhole
        if self._region and not self._box:
            self._box = self._region.in_scene(picture, mirrored=self._mirrored)
        calibrated = self.calibrated or bool(focal_px)
        return Scene(picture, camera, time_s, calibrated, self._tilt, self._box)

    @property
    def camera_T_world(self) -> Array | None:
        """The scenes' camera in the calibration's world, if that places it."""
        if self._calibration is None or self._calibration.camera_T_world is None:
            return None
        roll = rigid.rotation_from_angles(0.0, 0.0, self._camera_turns * math.pi / 2)
        return roll @ self._calibration.camera_T_world

    def _camera_for(self, width: int, height: int) -> Camera:
        """For an upright picture of this size."""
        filmed = (height, width) if self._turns % 2 else (width, height)
        try:
            if self._calibration:
                return turned(self._calibration.for_image(*filmed), self._camera_turns)
            if self._given:
                return turned(self._given.resized(*filmed), self._camera_turns)
        except InputError as error:
            if self._turns % 2:
                raise InputError(f"{error} That is the picture before it is rotated.") from None
            raise
        return Camera.from_fov(width, height, self._fov_deg)
