"""What the menus and keys do, one area of work to a module."""
