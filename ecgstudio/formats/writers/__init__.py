"""Writing signals, marks and measurements."""
