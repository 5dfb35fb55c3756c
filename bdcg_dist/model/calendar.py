"""What the user calls the periods of an instance. The model itself only ever counts them from 0."""

from typing import NamedTuple


class Calendar(NamedTuple):
    """Plain numbers from `first`, or else labels: dates (with `days`), named weeks (`weeks`) or ISO weeks (both)."""

    first: int = 1
    """The number of period 0. It is above 1 where the tables start later, at week 34 for instance."""
    labels: tuple[str, ...] = ()
    """As `capacity` spells them."""
    days: tuple[int, ...] = ()
    """The ordinal of each period's first day, and then that of the day after the horizon."""
    weeks: tuple[int, ...] = ()
    """Each period's week number."""
    day_first: bool | None = None
    """How labels such as 04/01/2027 are read; None if there are no such labels."""

    def label(self, period: int) -> str:
        return self.labels[period] if self.labels else str(self.first + period)

    def name(self, period: int) -> str:
        """For a sentence: `period 3`, `period 2027-W01`."""
        return f"period {self.label(period)}"

    def period_starts(self, periods: int) -> list[int]:
        """The first day of each period, and then the day after the last, from 0. A period without dates is a week."""
        return [day - self.days[0] for day in self.days] if self.days else list(range(0, 7 * periods + 1, 7))

    def window(self, first: int, end: int) -> "Calendar":
        """Of the periods from `first` up to `end`. Numbers that count from 1 do so again; all others are kept."""
        if self.labels:
            return self._replace(
                labels=self.labels[first:end], days=self.days[first : end + 1], weeks=self.weeks[first:end]
            )
        return self if self.first == 1 else Calendar(self.first + first)
