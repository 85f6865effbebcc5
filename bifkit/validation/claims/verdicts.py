"""The verdicts on a claim, from the one that vindicates a paper most."""

VERDICTS = "confirmed", "supported", "close", "undecided", "refuted"
CONFIRMED, SUPPORTED, CLOSE, UNDECIDED, REFUTED = VERDICTS


def is_better(verdict: str, than: str) -> bool:
    """Whether it vindicates a paper more. An undecided verdict does not."""
    return verdict != UNDECIDED and VERDICTS.index(verdict) < VERDICTS.index(than)
