"""Which models an ensemble holds, and fitting each of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from geoextremes._alerts import quietly
from geoextremes._laws.mixture import Part
from geoextremes._parallel import describe
from geoextremes._tables.smoothing import Cyclic
from geoextremes._tables.terms import Terms
from geoextremes._types import Table
from geoextremes._view.view import View
from geoextremes.base import DependenceModel, JointModel
from geoextremes.conditional import ConditionalExtremes
from geoextremes.copulas import ParametricCopula, WeightedCopula
from geoextremes.copulas._moving import MovingCopula
from geoextremes.copulas._pairwise import MOST_RESPONSES, PairwiseCopula
from geoextremes.copulas._two_parts import TwoPartCopula
from geoextremes.limit_sets import GAMLimitSet, ParametricLimitSet, PiecewiseLimitSet
from geoextremes.limit_sets._base import MIN_EXCEEDANCES

#: Models; each alone or with its name.
Estimators: TypeAlias = (
    Sequence[JointModel | tuple[str, JointModel]] | Mapping[str, JointModel] | None
)

_COPULAS = (
    "gaussian",
    "student_t",
    "gumbel",
    "inverted_gumbel",
    "clayton",
    "frank",
    "joe",
    "husler_reiss",
    "coles_tawn",
)
_TWO_PART_ROWS = 200
# ``benchmarks/constants.py`` varies the rest.
# The two-part mixture's weight beside another flexible member's.
_TWO_PART_PRIOR = 6
# The limit sets' thresholds. The parametric one has its own for three to five responses.
_PARAMETRIC_TAU = 0.9
_PARAMETRIC_TAU_OF_SEVERAL = 0.95
_PIECEWISE_TAU = 0.85


@dataclass(frozen=True)
class Member:
    """A model, fitted or not. ``prior`` is its weight among flexible members that fit as well."""

    name: str
    model: JointModel
    prior: float = 1.0

    @property
    def n_parameters(self) -> int | None:
        """The number that a copula has, for one pair at one time; None for a flexible model."""
        if isinstance(self.model, ParametricCopula | WeightedCopula):
            return len(self.model.standard_errors_)
        if isinstance(self.model, PairwiseCopula | MovingCopula):
            return 1 + (self.model.family == "student_t")
        return None

    @property
    def terms(self) -> Terms:
        """The terms that it could vary with."""
        return View(self.model).terms

    @property
    def varies(self) -> bool:
        """Whether it kept any of them."""
        return View(self.model).model_varies

    @property
    def part(self) -> Part:
        """Its law."""
        return part_of(self.model)

    def fitted(self, X: Table) -> "Member | str":
        """Fit a copy, or say why that failed. The ensemble gives any warnings about the data."""
        try:
            with quietly(ConvergenceWarning):
                return Member(self.name, clone(self.model).fit(X), self.prior)
        except Exception as error:
            return describe(error)


def part_of(model: DependenceModel) -> Part:
    """Return a fitted model's law, as a mixture holds it."""
    return Part(model.law_, bool(View(model).terms.names))


def usual_members(n_rows: int, dimension: int, cyclic: Cyclic) -> list[Member]:
    """Return those that can take such a table."""
    several = dimension > 2
    few = dimension <= PiecewiseLimitSet.max_responses
    families = [family for family, most in MOST_RESPONSES.items() if 2 < dimension <= most]
    parametric_tau = _PARAMETRIC_TAU_OF_SEVERAL if several and few else _PARAMETRIC_TAU
    members = [
        Member("GAMLimitSet", GAMLimitSet(cyclic=cyclic)),
        Member("ParametricLimitSet", ParametricLimitSet(tau=parametric_tau)),
        Member("PiecewiseLimitSet", PiecewiseLimitSet(_PIECEWISE_TAU, cyclic=cyclic)),
        *[Member("ConditionalExtremes", ConditionalExtremes())] * (not few),
        *[Member("Two-part mixture", TwoPartCopula(), _TWO_PART_PRIOR)]
        * (n_rows >= _TWO_PART_ROWS),
        *(Member(f"{family} copula", ParametricCopula(family)) for family in _COPULAS),
        *(Member(f"{family} copula", PairwiseCopula(family)) for family in families),
    ]
    members = [x for x in members if dimension <= (x.model.max_responses or dimension)]
    return [member for member in members if _has_rows_enough(member.model, n_rows)]


def moving_copulas(cyclic: Cyclic) -> list[Member]:
    """Return the members that join those of a pair once one of them has found a change."""
    families = ("gaussian", "gumbel")
    return [Member(f"moving {x} copula", MovingCopula(x, cyclic=cyclic)) for x in families]


def _has_rows_enough(model: JointModel, n_rows: int) -> bool:
    """Say whether enough rows would pass a model's threshold, if it has one."""
    return round(n_rows * (1 - getattr(model, "tau", 0))) > MIN_EXCEEDANCES


def read_members(estimators: Estimators) -> list[Member]:
    """Name the user's own models, numbering any names that repeat."""
    items = list(estimators.items()) if isinstance(estimators, Mapping) else estimators
    if not isinstance(items, list | tuple) or not items:
        raise ValueError(f"estimators must be a list of models, or None; got {estimators!r}.")
    named = [item if isinstance(item, tuple) else (repr(item), item) for item in items]
    members = []
    seen = Counter[str]()
    for name, model in named:
        if not isinstance(model, JointModel):
            raise ValueError(
                f"{name} cannot be a member. Each must be a model that knows more than the "
                "diagonal, and not a pipeline: put the margins in front of the ensemble."
            )
        seen[name] += 1
        members.append(Member(name if seen[name] == 1 else f"{name} {seen[name]}", model))
    return members
