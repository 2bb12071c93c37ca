"""Which year of the files each year of the forcing is taken from."""

from collections.abc import Sequence
from dataclasses import dataclass

from osmose_jax.building.ocean.calendars import Timeline
from osmose_jax.building.ocean.request import refusal, years_text
from osmose_jax.config.formats import limits

REPEATED_YEARS = 10  # in a spin-up, by default


@dataclass(frozen=True)
class Plan:
    period: range | None  # None if the files have no dates
    is_mean: bool = False  # the period is averaged to one year
    spin_up: int = 0
    repeated: range = range(0)

    @property
    def repeats(self) -> bool:
        """Whether the result is a typical year."""
        return self.period is None or self.is_mean

    @property
    def first(self) -> int:
        return self.period.start - self.spin_up if self.period else 1

    @property
    def length(self) -> int:
        return 1 if self.period is None or self.is_mean else self.spin_up + len(self.period)

    def places(self) -> dict[int, list[int]]:
        """Return the years of the result, from 0, that each year of the files is written to.

        The spin-up ends on the last of its repeated years.
        """
        places: dict[int, list[int]] = {}
        for at, year in enumerate(self.period or [0]):
            places[year] = [0 if self.is_mean else self.spin_up + at]
        for at in range(self.spin_up):
            year = self.repeated[(at - self.spin_up) % len(self.repeated)]
            places.setdefault(year, []).append(at)
        return dict(sorted(places.items()))

    def __str__(self) -> str:
        if self.period is None:
            return "one year that repeats"
        if self.is_mean:
            return f"one year that repeats, the mean of {years_text(self.period)}"
        if not self.spin_up:
            return years_text(self.period)
        before = years_text(range(self.first, self.period.start))
        return (
            f"{years_text(self.period)}, after {before} as repeats of {years_text(self.repeated)}"
        )


def shared_years(timelines: Sequence[Timeline]) -> range | None:
    """Return the whole years that all variables have, or None if none of them has dates."""
    dated = {line.variable: line.years for line in timelines if line.years is not None}
    if not dated:
        return None
    shared = range(max(x.start for x in dated.values()), min(x.stop for x in dated.values()))
    if not shared:
        spans = ", ".join(f"{name} has {years_text(years)}" for name, years in dated.items())
        raise refusal(
            "--variable", f"the variables share no year: {spans}", "Add the missing files."
        )
    return shared


def require_within(years: range | None, shared: range | None, option: str) -> None:
    if years is None or (shared and years[0] in shared and years[-1] in shared):
        return
    found = f"cover the whole years {years_text(shared)}" if shared else "are one typical year"
    remedy = "Choose among those." if shared else "Leave the years out."
    remedy = remedy if shared or option != "--correct-bias" else "Give all in place of the years."
    raise refusal(option, f"it asks for {years_text(years)}, but the files {found}", remedy)


def plan_of(
    shared: range | None,
    period: range | None,
    is_mean: bool,
    spin_up: int,
    repeated: range | None,
    start: int | None,
) -> Plan:
    """Without a period, take all that there is, or as much as keeps the model's own start."""
    require_within(period, shared, "--period")
    require_within(repeated, shared, "--spin-up-from")
    if not 0 <= spin_up <= limits.YEARS:
        raise refusal("--spin-up", f"{spin_up} is not from 0 to {limits.YEARS:,} years")
    if repeated and not spin_up:
        raise refusal("--spin-up-from", "there is no spin-up", "Give its length with --spin-up.")
    if shared is None or is_mean:
        if spin_up:
            remedy = "Leave it out: a run repeats that year for as long as it lasts."
            raise refusal("--spin-up", "the result is one typical year", remedy)
        return Plan(period or shared, is_mean)
    if period is None and start is not None and start + spin_up in shared:
        period = range(start + spin_up, shared.stop)
    period = period or shared
    return Plan(period, False, spin_up, repeated or period[:REPEATED_YEARS])
