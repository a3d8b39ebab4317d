"""A fitted pipeline with its rows, as the front door keeps it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from geoextremes._alerts import overhearing, quietly
from geoextremes._tables.schema import Field
from geoextremes._types import Model, Table
from geoextremes.joint._same_levels import with_same_levels
from geoextremes.years import InYears, in_years
from geoextremes.years._replicates import Asked


@dataclass(frozen=True)
class Fitted:
    """A ``model`` with its rows, which is asked in years only once there is a question."""

    model: Model
    X: Table
    per_year: float | None
    n_resamples: int
    n_jobs: int | None
    seed: int
    #: What the fit's warnings found, which a report repeats.
    notes: list[str]
    #: Other fits, whose margins keep the covariates that a comparison was about.
    keeping: dict[tuple[Field, ...], "Fitted"] = field(default_factory=dict)

    @cached_property
    def years(self) -> InYears:
        """The fit, to be asked in years."""
        with overhearing(self.notes):
            return in_years(self.model, self.X, observations_per_year=self.per_year)

    @cached_property
    def asked(self) -> Asked:
        """The same, with its replicates."""
        return Asked.of(self.years, self.n_resamples, self.n_jobs, self.seed)

    def windowed(self, model: Model, X: Table) -> "Fitted":
        """Fit a like ``model`` to the same rows under a window, and give it this fit's levels."""
        plain = self.asked.asking.whole
        with quietly(), overhearing(self.notes):
            fitted = replace(self, model=model.fit(X, None), X=X, keeping={})
            model = with_same_levels(fitted.model, X, fitted.asked.asking.whole, plain)
        return replace(fitted, model=model)
