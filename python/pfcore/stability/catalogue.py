"""The statistics that pfcore knows, and what the Python layer needs to know of each."""

from typing import NamedTuple

from .._checks import one_of


class Statistic(NamedTuple):
    """A term at factor m takes `per_factor * m + besides` phase points."""

    name: str
    title: str
    per_factor: int
    besides: int = 1
    in_seconds: bool = False

    def points_needed(self, factor: int) -> int:
        return self.per_factor * factor + self.besides

    def largest_factor(self, points: int) -> int:
        return (points - self.besides) // self.per_factor


STATISTICS = {
    statistic.name: statistic
    for statistic in (
        Statistic("adev", "Allan deviation", 2),
        Statistic("oadev", "overlapping Allan deviation", 2),
        Statistic("mdev", "modified Allan deviation", 3, 0),
        Statistic("tdev", "time deviation", 3, 0, in_seconds=True),
        Statistic("hdev", "Hadamard deviation", 3),
        Statistic("ohdev", "overlapping Hadamard deviation", 3),
        Statistic("tierms", "rms time interval error", 1, in_seconds=True),
    )
}


def statistic_named(name: str) -> Statistic:
    """The statistic called `name`, in either case."""
    return STATISTICS[
        one_of(name.lower() if isinstance(name, str) else name, "statistic", STATISTICS)
    ]
