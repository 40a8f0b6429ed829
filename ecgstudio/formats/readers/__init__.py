"""Reading ECG files: one module or package for each format."""
