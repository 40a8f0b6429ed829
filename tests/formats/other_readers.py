"""The wfdb package's public functions, against which our use of its decoders is checked."""

import warnings

import pytest

with warnings.catch_warnings():
    # It uses a deprecated pandas keyword, as it loads and later.
    warnings.filterwarnings("ignore", "The inplace keyword")
    import wfdb

IGNORE_ITS_DEPRECATIONS = pytest.mark.filterwarnings("ignore:The inplace keyword")

__all__ = ["IGNORE_ITS_DEPRECATIONS", "wfdb"]
