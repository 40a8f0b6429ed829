"""The widget that shows an ECG, and the mouse tools that act on it."""
