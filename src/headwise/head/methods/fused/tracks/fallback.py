"""Follow a head by its outline and colours, after Birchfield, while no face can be aligned."""

from headwise.geometry.arrays import Array
from headwise.geometry.rigid import angle_between
from headwise.head.estimate import Outline, Scene
from headwise.head.methods.ellipse import settings as ellipse
from headwise.head.methods.ellipse.follower import EllipseFollower
from headwise.head.methods.fused.settings import FallbackSettings


class OutlineFallback:
    """An elliptical tracker that idles, and learns the head's colours, while the pose is known."""

    def __init__(self, scene: Scene, camera_T_head: Array, settings: FallbackSettings) -> None:
        self._settings = settings
        # The outline is sought only where it just was, so finding it needs no stricter test than
        # keeping it.
        ellipse_settings = ellipse.Settings(
            girth=settings.girth,
            head_s=settings.colour_memory_s,
            sweep=0,
            found_share=ellipse.Settings.lost_share,
        )
        self._follower = EllipseFollower(scene, camera_T_head, ellipse_settings)
        self._start: Array | None = camera_T_head  # where the next search for the outline begins
        self._learned_T_head = camera_T_head

    def reset(self, camera_T_head: Array | None) -> None:
        """The head is known to be here. None forgets any such place."""
        self._start = camera_T_head

    def learn_colours(self, scene: Scene, camera_T_head: Array) -> None:
        """Update the colour histograms from a known pose, if that is due.

        Colour may cost a second decoding of the frame, so a head at rest is asked less often.
        """
        settings, waited_s = self._settings, scene.time_s - self._follower.held_s
        if waited_s > settings.colour_interval_s and (
            waited_s > settings.max_colour_interval_s
            or angle_between(self._learned_T_head, camera_T_head) > settings.colour_angle
        ):
            self._follower.guide(scene, camera_T_head, settings.colour_interval_s)
            self._learned_T_head = camera_T_head

    def follow(self, scene: Scene, unsure_T_head: Array | None) -> Outline | None:
        """If the outline is not found, it starts again from the unsure pose, if there is one."""
        follower = self._follower
        if self._start is not None:
            follower.place(scene, self._start)
            self._start = None
        timed_out = scene.time_s > follower.held_s + self._settings.timeout_s
        outline = None if timed_out else follower.follow(scene)
        if outline is None and unsure_T_head is not None:
            follower.guide(scene, unsure_T_head, self._settings.colour_interval_s)
        return outline
