"""Where the shipped models and icons are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def resource_path(*parts: str) -> Path:
    """Resources sit inside the package once installed, and beside it in a checkout."""
    checkout = (_PACKAGE.parent / "pyproject.toml").is_file()
    return (_PACKAGE.parent if checkout else _PACKAGE).joinpath("resources", *parts)
