"""Whole jobs on files or studies, shared by the commands, the API and the window."""
