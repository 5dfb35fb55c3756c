"""What was made of an order book, for the planner to hold against the order system."""

from dataclasses import dataclass, field

from bdcg_dist.files.tables.faults import counted, quoted


@dataclass
class Account:
    source: str
    columns: list[tuple[str, str]] = field(default_factory=list)
    """Each field with the header that it was read from."""
    left_out: list[tuple[int, str]] = field(default_factory=list)
    """So many lines, and why."""
    planned: int = 0
    amounts: dict[str, float] = field(default_factory=dict)
    """Of the planned lines, by the user's unit."""
    rolls: int = 0

    def sentences(self) -> list[str]:
        fields = ", ".join(f"{name} from {quoted(title)}" for name, title in self.columns)
        amounts = " and ".join(f"{amount:,.10g} {unit}" for unit, amount in self.amounts.items())
        total = counted(self.rolls, "roll")
        total = total if set(self.amounts) <= {"rolls"} else f"{amounts}, which is {total}"
        lines = [
            f"{self.source} gives {fields}.",
            f"{self.source} has {counted(self.planned, 'line')} to plan: {total}.",
        ]
        if reasons := [f"{counted(count, 'line')} {reason}" for count, reason in self.left_out if count]:
            lines.append(f"Left out of {self.source}: {'; '.join(reasons)}.")
        return lines
