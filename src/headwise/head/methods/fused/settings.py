"""All tuning of the fused tracker, grouped by the part that reads it.

Angles are in radians, and a `sigma` is a standard deviation. A sample is one pixel of the image
pyramid, about 2.4 mm on the face. A quality is the share of the patches' weight that agrees with
a pose, from 0 to 1. The groups are named tuples so that compiled kernels can read them.
"""

from math import radians
from typing import NamedTuple


class PatchSettings(NamedTuple):
    """Which patches a keyframe keeps."""

    counts: tuple[int, int, int] = (112, 48, 32)  # the most on each level, finest first
    spacing_mm: tuple[float, float, float] = (0.0, 15.0, 20.0)  # coarser patches are larger
    noise_contrast: float = 2.0  # grey levels that noise alone can give; it halves the weight
    grazing_cosine: float = 0.1  # a surface more oblique than this cannot be matched
    facing_cosine: float = 0.6  # one less oblique than this has its full weight


class ResidualSettings(NamedTuple):
    """The noise of one patch's measured shift."""

    slip_sigma: float = 0.16  # samples by which skin strays from its place on a rigid head
    roughness_mm: float = 0.5  # by which the surface under a patch differs from a plane
    independent_samples: float = 4.0  # of a patch's 32, about this many err independently
    noise_floor: float = 0.01  # the share of its energy that interpolation leaves unexplained
    mismatch_energy: float = 0.2  # with this share unexplained, it may well show something else
    min_correlation: float = 0.1  # below this it was not found at all
    max_stretch: float = 1.5  # a template gains no detail by being seen more squarely than this
    cauchy_scale: float = 2.5  # a whitened squared residual this large halves the weight


class CommonErrorSettings(NamedTuple):
    """The error of pose that all patches of one alignment share."""

    rotation_sigma: float = radians(0.4)  # about each axis, at the clean quality
    clean_quality: float = 0.7  # of a well-lit face, against a keyframe some degrees away
    exponent: float = 3.0  # the power by which the error grows as the quality falls
    lever_mm: float = 40.0  # the error of translation for each radian of rotation


class AlignmentSettings(NamedTuple):
    """Coarse-to-fine alignment of one frame."""

    margin: int = 7  # samples that are read round the predicted outline
    compress: bool = True  # the grey levels, so that shading acts alike on light and dark
    black: float = 5.0  # the grey level that is added first
    prior_rotation_sigma: float = radians(6)  # of the prediction; it rules out the mirrored pose
    prior_translation_sigma_mm: float = 15.0
    # The prior on an expression's change from the keyframe, in its own standard deviations, for
    # the two rounds of a step. The wide one lets a real change show; the narrow one drops the rest.
    expression_scales: tuple[float, float] = (0.3, 0.05)
    iterations: tuple[int, int, int] = (3, 3, 5)  # the most on each level, finest first
    converged_mm: tuple[float, float, float] = (0.4, 1.5, 3.0)  # a step this small ends a level
    basin_mm: tuple[float, float] = (1.0, 2.5)  # prediction errors that each finer level corrects
    all_levels_quality: float = 0.45  # below this, the alignment starts on the coarsest level
    retry_quality: float = 0.32  # below this, other starting poses are tried
    max_retries: int = 4  # from its own result, for as long as that keeps improving
    retry_gain: float = 1.1  # the factor by which another start's quality must be better
    information_gain: float = 1.4  # most of an alignment's error repeats in the next frame
    explore_angle: float = radians(10)  # about how far a local minimum lies from the true pose


class SelectionSettings(NamedTuple):
    """Which keyframes a frame is aligned to."""

    angle_scale: float = radians(12)  # the angle between lines of sight that costs 1
    mismatch_cost: float = 2.0  # the cost of a keyframe that did not match at all
    mismatch_decay_s: float = 2.0  # such a keyframe is tried again after about this long
    good_quality: float = 0.8  # noise alone keeps a perfect match near this
    min_share: float = 0.1  # a second keyframe with less weight is not worth its time


class InsertionSettings(NamedTuple):
    """When a frame becomes a keyframe."""

    spacing: float = radians(12)  # patches look alike over about this angle
    rest_spacing: float = radians(6)  # a head at rest gives a sharp keyframe where it will stay
    rest_speed: float = 0.3  # radians a second
    rest_keyframes: int = 24  # a map with this many needs no such extra ones
    refresh_quality: float = 0.45  # below this, the light or the expression has changed
    max_rotation_sigma: float = radians(28)  # a frame placed worse needs the network's pose
    unverified_angle: float = radians(45)  # beyond this, a keyframe may go without that pose


class MapSettings(NamedTuple):
    """How a keyframe enters the map."""

    max_keyframes: int = 48  # covers the frontal hemisphere, and bounds memory and time
    neighbours: int = 2  # older keyframes that a new one is measured against
    neighbour_angle: float = radians(35)  # all but the best must lie within this
    min_reliability: float = 0.1  # of a patch that no older keyframe agrees with
    penalty_decay_angle: float = radians(15)  # an inherited penalty decays over this rotation
    max_refinements: int = 6  # further steps of the adjustment, one on each of the next frames
    converged: float = radians(0.7)  # a step that turns the current pose less is the last
    stale_hosts: int = 1  # distant keyframes that each of those linearises again, in turn


class AdjustmentSettings(NamedTuple):
    """Bundle adjustment. A `freedom` is Student's degrees of freedom: fewer give heavier tails."""

    targets: int = 5  # keyframes in which each keyframe's patches are measured
    target_angle: float = radians(40)  # all but the nearest must lie within this
    shape_sigma: float = 1.5  # of the head's modes, in their own standard deviations
    focal_sigma: float = 0.25  # of the focal length's logarithm; most lenses span 50° to 80°
    focal_freedom: float = 2.0
    network_freedom: float = 4.0
    occam_share: float = 0.04  # small, since the heights' prior is far wider than most heights


class ReliefSettings(NamedTuple):
    """Each patch's own height above the head's surface."""

    scale: float = 4.0  # of its prior, in units of the head's roughness there
    degrees_of_freedom: float = 3.0  # of that prior; fewer make far heights likelier
    cauchy_scale: float = 5.0  # wider than for alignment, since the map may still be off
    hair_gain: float = 1.5  # the model distrusts hair for its unknown height, which this mends
    first_fits: int = 2  # of a new keyframe's heights, before its patches are chosen
    first_tolerance: float = 4.0  # widens Cauchy's scale until the heights have been fitted once
    max_step_mm: float = 10.0  # a patch's shift is linear in its height only this far
    patch_weight: float = 0.5  # neighbouring patches overlap, so each pixel counts about twice


class NetworkErrorSettings(NamedTuple):
    """The errors of the pose that the landmark network gives."""

    rotation_sigma: float = radians(2.5)  # about each axis, on a frontal face
    translation_sigma_mm: float = 2.0
    depth_sigma: float = 0.025  # as a share of the distance
    doubling_angle: float = radians(25)  # the errors double here, and grow with the angle squared
    clear_presence: float = 12.0  # below these log-odds of a face, they grow in proportion
    min_presence: float = 4.0  # and below these they grow no further
    doubling_clipped: float = 0.12  # the errors double with this share of the face out of view
    initial_share: float = 0.45  # of the errors, for the frontal face that the head is built from
    initial_angle: float = radians(45)  # that advantage fades with the angle on this scale


class ScheduleSettings(NamedTuple):
    """When the networks run for a head that is tracked."""

    min_interval_s: float = 0.09  # between two checks
    max_interval_s: float = 1.5
    trusted_quality: float = 0.55  # so good a match with a confirmed keyframe needs no such check
    retry_interval_s: float = 0.3  # after a check that did not confirm the pose
    detection_interval_s: float = 0.6  # between runs of the detector while checks fail
    error_memory_s: float = 0.2  # after this long, an alignment's common error is a new one
    min_weight: float = 0.1  # the network is not run for a keyframe in which it would weigh less
    max_angle: float = radians(55)  # beyond this it still reports a face, but a wrong pose


class GateSettings(NamedTuple):
    """Whether the network's pose and the aligned pose agree."""

    threshold: float = 25.0  # χ² with six degrees of freedom: chance exceeds it once in 3000
    usual_share: float = 0.55  # of the network's error, by which it differs from a right pose
    max_innovation: float = 25.0  # one wild answer must not dominate the running mean
    innovation_rate: float = 0.3  # the newest check's weight in that mean
    contradiction_angle: float = radians(55)  # a face turned further contradicts nothing
    doubtful_quality: float = 0.3  # up to here, the aligned view angle is no reason to doubt it
    trusted_quality: float = 0.55  # and from here on, it is as good a reason as the network's own
    max_contradictions: int = 2  # after so many with no confirmation, the network is believed


class ConfidenceSettings(NamedTuple):
    """From the rotation's variance to a confidence."""

    half_sigma: float = radians(6.5)  # gives 0.5: about one such pose in ten is off by over 8°
    max_misses: int = 8  # each miss since a confirmation adds the variance again, up to this count
    doubling_clipped: float = 0.15  # the variance doubles with this share of the face out of view
    contradiction_weight: float = 8.0  # and each contradiction this many times


class EasingSettings(NamedTuple):
    """How fast a correction of the map reaches the output."""

    max_axes_angle: float = radians(4)  # by which the reported axes may differ from the map's
    axes_settling_s: float = 45.0  # a map of half this age may differ twice as much, and so on
    wrong_axes_angle: float = radians(10)  # axes this far from good ones are given up entirely
    release_share: float = 1.0  # axes change at this share of the head's own speed
    motion_angle: float = radians(6)  # the head's own motion in which most of it arrives
    jump_angle: float = radians(3)  # one this large arrives within a second, even at rest
    focal_s: float = 1.0  # a new focal length changes the distance, which must not look like motion
    radian_mm: float = 200.0  # a translation that is as noticeable as a radian of rotation


class FlickerSettings(NamedTuple):
    """The dark frames of a flickering lamp."""

    dark_share: float = 0.2  # of the last lit frame's brightness
    max_dark_s: float = 0.1  # darkness that lasts longer is no flicker
    memory_s: float = 2.0  # after one dark spell, others are expected for this long


class PoseSettings(NamedTuple):
    """The rules of one head's frame loop."""

    min_quality: float = 0.12  # what patches score on an unrelated image
    resume_quality: float = 0.32  # needed after a failure, or behind another head
    network_start_quality: float = 0.25  # below this, the network's pose is tried as a start
    reliable_quality: float = 0.45  # above this, the pose is remembered as reliable
    degraded_quality: float = 0.5  # below this, someone may be moving in front
    max_angle: float = radians(110)  # beyond this only hair shows, and no rotation
    frontal_angle: float = radians(25)  # a face this near frontal should match its own map
    blur_speed: float = 1.0  # unless it turns faster than this, in radians a second
    oblique_angle: float = radians(45)  # beyond this, a lost face is also sought from keyframes
    keyframe_starts: int = 8  # whose rotations are tried then
    established_keyframes: int = 3  # a map with fewer gives way to a more frontal face
    square_angle: float = radians(12)  # a keyframe this near frontal gives the map good axes


class TrackSettings(NamedTuple):
    """The transitions between a track's states."""

    interruption_s: float = 0.3  # how long alignment is retried after a failure
    glitch_s: float = 0.6  # a head that left the shot no longer ago returns with the shot
    checkpoint_s: float = 2.0  # between copies of a map as the picture changes; a long dissolve
    sure_confidence: float = 0.2  # below this, the outline is followed too, as a check
    max_outline_offset: float = 0.4  # of the outline's width; an unsure pose further off has failed
    min_confidence: float = 0.02  # below this for longer than `doubt_s`, no rotation is reported
    doubt_s: float = 0.3
    hidden_s: float = 2.0  # how long a head behind another is taken to stay where it was
    hidden_confidence: float = 0.1
    eager_s: float = 2.0  # how long after a loss the face is sought often
    eager_interval_s: float = 0.09  # between those searches, once the interruption is over
    slow_interval_s: float = 0.3  # after that, while the outline is followed
    candidates: int = 2  # detections that are tried in one such search


class FallbackSettings(NamedTuple):
    """The elliptical tracker that follows a head with no face to align."""

    girth: float = 1.3  # of the outline over a bare head, at first; a smaller one misses the hair
    colour_interval_s: float = 0.5  # between updates of the head's colour histogram
    colour_angle: float = radians(15)  # a head that has turned less since the last looks the same
    max_colour_interval_s: float = 2.0  # but its light may have changed
    colour_memory_s: float = 1.0  # a turn from face to hair takes no longer
    timeout_s: float = 0.5  # after so long without an outline, only a face ends the loss


class AssociationSettings(NamedTuple):
    """Which track a face belongs to."""

    recognition_quality: float = 0.25  # about one stranger in forty reaches this
    # One in some hundreds reaches these, at these angles from the nearest keyframe.
    identity_qualities: tuple[float, float] = (0.38, 0.3)
    identity_angles: tuple[float, float] = (radians(12), radians(30))
    strict_quality: float = 0.45  # asked of a face that is in an unlikely place
    unlikely_move_s: float = 1.0  # a head does not reappear elsewhere sooner than this
    same_place_s: float = 2.0  # an unrecognised face in a head's place this soon is that head
    reserve_lost_s: float = 1.0  # how long a lost head's number is kept from a stranger
    reserve_followed_s: float = 10.0  # and that of a head whose outline is still followed
    reserve_chosen_s: float = 60.0  # and that of a head which the user has chosen
    reserve_still_s: float = 60.0  # how long a living person's is kept from a face that never moves
    claim_s: float = 600.0  # how long someone whose number was given away is still looked for
    remembered: int = 8  # such people, beyond the number of heads; each map holds some megabytes
    max_speed: float = 4.0  # head widths a second, by which a head may move between sparse frames
    duplicate_mm: float = 110.0  # two faces nearer to each other than this are one


class OccluderSettings(NamedTuple):
    """When a face is that of someone who passes in front."""

    nearer_share: float = 0.12  # it must be nearer by this share of the distance
    approach_rate: float = 0.1  # and by this share more, each second since the last reliable pose
    max_s: float = 2.0  # how long they may take to pass
    max_interval_s: float = 0.4  # between frames further apart, the head itself may come nearer


class DistractorSettings(NamedTuple):
    """People who have no number, but are in the way."""

    reach: float = 1.5  # head widths from a numbered head, within which they are tracked
    scan_interval_s: float = 0.6  # between runs of the detector while an alignment is degraded
    max_backoff: int = 4  # the most by which that interval grows while nobody is found
    after_loss_s: float = 2.0  # how long they are tracked after a numbered head is lost
    trial_s: float = 3.0  # how long one is watched for life while a picture holds a number


class LivenessSettings(NamedTuple):
    """Whether a face is a person or a picture."""

    interval_s: float = 0.09  # between tests, while a face has not shown life
    slow_interval_s: float = 0.29  # and until half of `memory_s` has passed since a sign of it
    rest_s: float = 3.0  # after each sign of life, the image is not compared for this long
    first_s: float = 0.25  # a face with no sign of life at all for this long may be a picture
    memory_s: float = 10.0  # and so may one with none for this long; people blink more often
    min_parallax: float = radians(6)  # a picture seen from a moving camera turns less than this
    min_shift_mm: float = 0.6  # a picture on a wall seems to move less than this
    min_residual: float = 0.12  # the share of a cell's detail that changes when a lid or lip moves
    noise_factor: float = 6.0  # such a cell also changes this much more than the median one
    min_staying: float = 0.3  # of the surroundings that could tell, the share that stays behind


class GallerySettings(NamedTuple):
    """The camera that each face in a video call is given."""

    distance_mm: float = 600.0  # at which people sit from their webcams
    tile_reach: float = 2.0  # head widths; a face found further from its camera's axis has moved


class Settings(NamedTuple):
    """Every group."""

    patches: PatchSettings = PatchSettings()
    residuals: ResidualSettings = ResidualSettings()
    common_error: CommonErrorSettings = CommonErrorSettings()
    alignment: AlignmentSettings = AlignmentSettings()
    selection: SelectionSettings = SelectionSettings()
    insertion: InsertionSettings = InsertionSettings()
    map: MapSettings = MapSettings()
    adjustment: AdjustmentSettings = AdjustmentSettings()
    relief: ReliefSettings = ReliefSettings()
    network_error: NetworkErrorSettings = NetworkErrorSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    gate: GateSettings = GateSettings()
    confidence: ConfidenceSettings = ConfidenceSettings()
    easing: EasingSettings = EasingSettings()
    flicker: FlickerSettings = FlickerSettings()
    pose: PoseSettings = PoseSettings()
    track: TrackSettings = TrackSettings()
    fallback: FallbackSettings = FallbackSettings()
    association: AssociationSettings = AssociationSettings()
    occluder: OccluderSettings = OccluderSettings()
    distractors: DistractorSettings = DistractorSettings()
    liveness: LivenessSettings = LivenessSettings()
    gallery: GallerySettings = GallerySettings()

    def changed(self, **groups: dict[str, object]) -> "Settings":
        """A copy with some values replaced, as in `changed(map={"neighbours": 1})`."""
        replaced = {name: getattr(self, name)._replace(**new) for name, new in groups.items()}
        return self._replace(**replaced)
