"""A model's binding under its fixed effects, at the compressed rows."""

from sarfem._base.arrays import Array

from ..instrument.effect import Conditions
from ..kinetics.collocation import Panels
from ..kinetics.inflow import Inflow
from ..kinetics.response import Response, superposition, total_response
from ..kinetics.trajectory import Trajectory, pieces_for
from .model import Model
from .observations import Observations


class Signal:
    def __init__(self, observations: Observations, model: Model, near: "Signal | None" = None) -> None:
        """A signal `near` this one speeds up the integration."""
        self.observations, self.model = observations, model
        self.conditions = conditions = model.conditions(observations.timeline)
        self.trajectory: Trajectory | None = self.integrated(conditions, near.trajectory if near else None)
        if self.trajectory:
            raw = self.trajectory.response(observations.rows.time - conditions.timing.delay)
        else:
            raw = superposition(model.binding, observations.kernel(conditions.timing))
        self.response = Response(self.recorded(raw.columns, conditions), raw.sites)
        self.value = self.response.total

    def recorded(self, columns: Array, conditions: Conditions) -> Array:
        """From values at the rows' times to rows, through the instrument's gain and lag."""
        weight = self.observations.rows.weight * conditions.gain
        return self.observations.lagging(columns * weight[:, :, None], conditions.lag)

    def integrated(self, conditions: Conditions, near: Trajectory | None) -> Trajectory | None:
        binding = self.model.binding
        if not binding.coupled:
            return None
        return Trajectory(binding, *self._inflow_and_panels(conditions), near)

    def _inflow_and_panels(self, conditions: Conditions) -> tuple[Inflow, Panels]:
        inflow = Inflow.of(self.observations.window.protocol, conditions.timing, conditions.doses)
        return inflow, self.observations.panels(conditions.timing.overrun, pieces_for(self.model.binding))

    def under(self, conditions: Conditions) -> Array:
        """The value under slightly different conditions."""
        observations, binding = self.observations, self.model.binding
        time = observations.rows.time - conditions.timing.delay
        if self.trajectory and conditions.timing._replace(delay=0) == self.conditions.timing._replace(delay=0):
            total = self.trajectory.total(time)
        elif self.trajectory:
            total = self.trajectory.total_under(*self._inflow_and_panels(conditions), time)
        else:
            total = total_response(binding, observations.kernel(conditions.timing))
        return self.recorded(total[:, :, None], conditions)[:, :, 0]
