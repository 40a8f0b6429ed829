"""Errors whose message is written for the user."""


class EcgStudioError(Exception):
    """A problem that the user can act on. Shown as it is, with no traceback."""
