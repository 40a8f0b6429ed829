"""The numerical core shared by every method, the window and the commands."""
