"""How likely a detection is to need correction."""

from ecgstudio.ecg.waves import Delineation

# A wave whose global confidence is below this is shown as uncertain.
UNCERTAIN_BELOW = 0.5


def doubt(detected: Delineation) -> float:
    """Return 0 (sure) to 1 (doubtful) for one block's waves."""
    if not detected.waves:
        return 1.0
    return 1 - sum(wave.overall.confidence for wave in detected.waves) / len(detected.waves)
