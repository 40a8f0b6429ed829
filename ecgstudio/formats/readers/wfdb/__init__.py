"""PhysioNet's WFDB records and their annotation files."""
