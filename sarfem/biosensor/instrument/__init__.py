"""What instruments add to the binding: a file for each effect, and a line in this list."""

from .bulk import Bulk
from .decay import Decay
from .delay import Delay
from .dilution import Dilution
from .drift import Drift
from .effect import Effect
from .lag import Lag
from .offset import Offset
from .overrun import Overrun
from .refraction import Refraction
from .rounding import Rounding
from .scale import Scale
from .settling import QuickSettling, Settling
from .spikes import Spikes
from .step import Step
from .sticking import Sticking

EFFECTS: dict[str, Effect] = {
    effect.name: effect
    for effect in (
        Delay(),
        Overrun(),
        Rounding(),
        Lag(),
        Spikes(),
        Offset(),
        Bulk(),
        Refraction(),
        Step(),
        Drift(),
        Settling(),
        QuickSettling(),
        Sticking(),
        Decay(),
        Scale(),
        Dilution(),
    )
}
