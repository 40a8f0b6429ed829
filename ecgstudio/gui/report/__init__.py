"""The printable report: a vector PDF at true scale, drawn by the code that draws the screen."""
