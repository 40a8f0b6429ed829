"""Choosing records by what is in them: figures for the list, suggestions, and events."""
