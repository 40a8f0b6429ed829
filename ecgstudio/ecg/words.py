"""Wording that messages in every layer share."""


def count(amount: int, noun: str) -> str:
    """Write "1 record" or "1,200 records"."""
    return f"{amount:,} {noun}" if amount == 1 else f"{amount:,} {noun}s"
