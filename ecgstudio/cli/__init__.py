"""The commands: thin wrappers over the calls that the window makes."""
