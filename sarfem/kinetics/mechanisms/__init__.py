"""A file for each mechanism. The first is the default, which another has to beat."""

from .bivalent import Bivalent
from .independent import Independent
from .mechanism import Mechanism
from .two_state import TwoState

MECHANISMS: dict[str, Mechanism] = {
    mechanism.name: mechanism
    for mechanism in (
        Independent(),
        TwoState(),
        Bivalent(),
    )
}
INDEPENDENT = MECHANISMS["independent"]
