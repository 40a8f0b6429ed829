"""Correcting waves, with undo. Nothing here knows about the window."""
