"""How hard the first round searches the partitions of an order. That depends on how packaging is priced."""

from typing import NamedTuple


class FirstRound(NamedTuple):
    most_subsets: int
    """An order with up to this many subsets has them all listed."""
    chunked_size: int
    """Any other is glued into chunks, until its subsets times its units come to at most this."""
    top_level: int
    """The level of the longest annealing run that a column gets."""
    searches_large_exactly: bool
    """The exact search also gets some work on an order of many different goods."""


BY_VOLUME = FirstRound(most_subsets=1024, chunked_size=1500, top_level=4, searches_large_exactly=False)
"""Where packaging costs its volume, more search gains a little on each parcel, and a proof is seldom in reach."""
BY_STEPS = FirstRound(most_subsets=4096, chunked_size=8000, top_level=6, searches_large_exactly=True)
"""Where prices rise in steps, a tighter fit can save a whole step, and bounds rule out most columns at once."""
