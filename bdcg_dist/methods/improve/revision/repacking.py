"""Cut a run's rolls in as many of its former patterns as can be found, from the same number of jumbos.

One former jumbo at a time is gathered from the jumbos that are not yet settled. That leaves some of those too wide, and
random swaps among them try to mend that. If they fail, the step is undone.
"""

from typing import NamedTuple

from bdcg_dist._jit import called_kernel, leaf_kernel
from bdcg_dist.model.arrays import Ints

_SWAPS = 20_000
"""For one former jumbo. They take under a millisecond, and five times as many restore only a per cent more."""


class Jumbos(NamedTuple):
    slots: Ints
    """[jumbo, slot]: the product of each roll, or -1."""
    width: Ints
    """By product, and then a 0 for the empty slot."""
    least_width: int
    most_width: int
    used: Ints
    """Scratch by jumbo, and `saved` in the shape of `slots`."""
    saved: Ints


@leaf_kernel
def settle_former(jumbos: Jumbos, former: Ints, copies: Ints) -> int:
    """Cut the first jumbos like the rows of `former`, at most `copies` times each. Return how many those are."""
    settled, slots = 0, jumbos.slots
    for may_swap in range(2):  # Those that are there already come first.
        for pattern in range(len(former)):
            while copies[pattern] > 0 and settled < len(slots):
                nearest, shared = _nearest(slots, settled, former[pattern])
                if shared < slots.shape[1] and not may_swap:
                    break
                for slot in range(slots.shape[1]):
                    slots[settled, slot], slots[nearest, slot] = slots[nearest, slot], slots[settled, slot]
                _copy(slots, jumbos.saved, settled)
                if not (_gather(slots, settled, former[pattern]) and _mend(jumbos, settled + 1)):
                    _copy(jumbos.saved, slots, settled)
                    break
                settled, copies[pattern] = settled + 1, copies[pattern] - 1
    return settled


@called_kernel
def _nearest(slots: Ints, first: int, pattern: Ints) -> tuple[int, int]:
    """The jumbo from `first` on that has most slots in common with the pattern, and how many."""
    best, most = first, -1
    for jumbo in range(first, len(slots)):
        shared = 0
        for slot in range(len(pattern)):
            spare = 0
            for other in range(len(pattern)):
                spare += int(slots[jumbo, other] == pattern[slot]) - int(
                    other < slot and pattern[other] == pattern[slot]
                )
            shared += spare > 0
        if shared > most:
            best, most = jumbo, shared
    return best, most


@called_kernel
def _copy(source: Ints, target: Ints, first: int) -> None:
    for jumbo in range(first, len(source)):
        for slot in range(source.shape[1]):
            target[jumbo, slot] = source[jumbo, slot]


@called_kernel
def _gather(slots: Ints, jumbo: int, pattern: Ints) -> bool:
    """Swap the pattern's rolls into this jumbo, from itself or else from later ones, if they have them."""
    size = len(pattern)
    for slot in range(size):
        at = jumbo * size + slot
        while at < slots.size and slots[at // size, at % size] != pattern[slot]:
            at += 1
        if at == slots.size:
            return False
        slots[at // size, at % size], slots[jumbo, slot] = slots[jumbo, slot], pattern[slot]
    return True


@called_kernel
def _mend(jumbos: Jumbos, first: int) -> bool:
    """Swap one or two rolls at a time among the jumbos from `first` on, until each has a width that is allowed."""
    slots, width, used = jumbos.slots, jumbos.width, jumbos.used
    count, size, misfit, faulty = len(slots) - first, slots.shape[1], 0, first
    for jumbo in range(first, len(slots)):
        used[jumbo] = 0
        for slot in range(size):
            used[jumbo] += width[slots[jumbo, slot]]
        misfit += _misfit(jumbos, used[jumbo])
    bits = first
    for swap in range(_SWAPS if count > 1 else 0):
        if misfit == 0:
            break
        while _misfit(jumbos, used[faulty]) == 0:
            faulty = first + (faulty + 1 - first) % count
        bits = bits * 6364136223846793005 + 1442695040888963407  # Knuth's generator, of which the high bits are used.
        # Every other swap is between any two jumbos, which moves their trim to where it is needed.
        here, there = faulty if swap & 1 else first + _drawn(bits, 4, count), first + _drawn(bits, 3, count)
        mine, theirs, rolls = _drawn(bits, 2, size), _drawn(bits, 1, size), min(1 + (swap >> 1 & 1), size)
        change = 0
        for roll in range(rolls):
            change += width[slots[there, (theirs + roll) % size]] - width[slots[here, (mine + roll) % size]]
        rise = _misfit(jumbos, used[here] + change) + _misfit(jumbos, used[there] - change)
        rise -= _misfit(jumbos, used[here]) + _misfit(jumbos, used[there])
        if here == there:
            slots[here, mine], slots[here, theirs] = slots[here, theirs], slots[here, mine]
        elif rise <= 0:
            for roll in range(rolls):
                one, other = (mine + roll) % size, (theirs + roll) % size
                slots[here, one], slots[there, other] = slots[there, other], slots[here, one]
            used[here], used[there], misfit = used[here] + change, used[there] - change, misfit + rise
    return misfit == 0


@called_kernel
def _drawn(bits: int, field: int, end: int) -> int:
    """A number below `end`, from one of five fields of twelve bits."""
    return ((bits >> (4 + 12 * field) & 4095) * end) >> 12


@called_kernel
def _misfit(jumbos: Jumbos, width: int) -> int:
    return max(width - jumbos.most_width, jumbos.least_width - width, 0)
