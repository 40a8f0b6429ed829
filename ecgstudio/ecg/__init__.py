"""Plain typed values: records, leads, waves, labels and measurements."""
