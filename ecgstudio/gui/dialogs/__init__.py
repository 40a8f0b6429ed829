"""One dialog to a module. None of them blocks the event loop."""
