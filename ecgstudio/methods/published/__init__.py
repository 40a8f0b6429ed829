"""The four published methods, and what they share. docs/methods.md lists every departure."""
