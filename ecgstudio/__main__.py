"""Lets `python -m ecgstudio` stand in for the `ecgstudio` command."""

from ecgstudio.cli import main

if __name__ == "__main__":
    main()
