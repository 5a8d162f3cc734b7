"""Who has which number.

A number stays with its track while that is tracked, and for a while after a loss. Then a stranger
may have it, and its owner is remembered as absent. A tracked head gives its number up to only two
kinds of people: a living one, if the head itself shows no life; and an earlier owner who returns.
"""

from collections.abc import Callable

from headwise.head.methods.fused.settings import AssociationSettings
from headwise.head.methods.fused.tracks.track import HeadTrack


class Roster:
    """The numbered tracks, and those of earlier owners of their numbers."""

    def __init__(self, heads: int, settings: AssociationSettings) -> None:
        self.numbered: list[HeadTrack] = []  # in the order of their numbers
        self.absent: list[HeadTrack] = []  # the longest absent first
        self._heads, self._settings = heads, settings

    @property
    def missing(self) -> list[HeadTrack]:
        return [track for track in self.numbered if not track.tracked]

    @property
    def full(self) -> bool:
        """Whether every number has a head that is tracked."""
        return sum(track.tracked for track in self.numbered) == self._heads

    @property
    def pictures(self) -> list[HeadTrack]:
        """The tracked heads that a living person would displace."""
        return [t for t in self.numbered if t.tracked and t.liveness.lifeless and not t.chosen]

    def awaited(self, time_s: float) -> bool:
        """Whether someone who is absent would get their number back."""
        return any(
            self._outranks_holder(track) and track.unaligned_s(time_s) < self._settings.claim_s
            for track in self.absent
        )

    def vacancy(
        self, time_s: float, *, moved: bool, excluded: Callable[[HeadTrack], bool]
    ) -> int | None:
        """A number that a stranger may have: a new one, or that of the longest absent."""
        if len(self.numbered) < self._heads:
            return len(self.numbered)
        expired = [
            track
            for track in self.missing
            if track.unaligned_s(time_s) >= self._reserved_s(track, moved=moved)
            and not excluded(track)
        ]
        return max(expired, key=lambda track: track.unaligned_s(time_s)).number if expired else None

    def claim(self, track: HeadTrack) -> int | None:
        """The number that a tracked head with none may take from its holder."""
        if track.number is not None:
            holder = self.numbered[track.number]
            if self._outranks_holder(track) or not (holder.in_shot or holder.chosen):
                return track.number
        pictures = self.pictures if track.liveness.alive else []
        return pictures[-1].number if pictures else None

    def give(self, number: int, track: HeadTrack) -> None:
        """The number's holder, if it has one, becomes absent."""
        self.forget(track)
        if number < len(self.numbered):
            self.remember(self.numbered[number])
        track.number = number
        self.numbered[number : number + 1] = [track]

    def choose(self, track: HeadTrack) -> None:
        """The user wants this head to be the first. If it has another number, the two swap."""
        for each in self.numbered + self.absent:
            each.chosen = False
        track.chosen = True
        if track not in self.numbered:
            unused = len(self.numbered) < self._heads
            self.give(len(self.numbered) if unused else 0, track)
        first, number = self.numbered[0], self.numbered.index(track)
        self.numbered[0], self.numbered[number] = track, first
        first.number, track.number = number, 0

    def remember(self, track: HeadTrack) -> None:
        """Keep the map of someone who has had a number, and has none now."""
        track.leave_shot()
        self.absent.append(track)
        if len(self.absent) > self._heads + self._settings.remembered:
            self.forget(next((t for t in self.absent if not t.chosen), self.absent[0]))

    def forget(self, track: HeadTrack) -> None:
        if track in self.absent:
            self.absent.remove(track)

    def _outranks_holder(self, track: HeadTrack) -> bool:
        assert track.number is not None
        holder = self.numbered[track.number]
        earlier = track.liveness.alive and track.first_s < holder.first_s
        return track.chosen or (earlier and not holder.chosen)

    def _reserved_s(self, track: HeadTrack, *, moved: bool) -> float:
        settings = self._settings
        if track.chosen:
            return settings.reserve_chosen_s
        if track.liveness.alive and not moved:
            return settings.reserve_still_s
        if not track.in_shot:
            return 0.0
        return settings.reserve_followed_s if track.found else settings.reserve_lost_s
