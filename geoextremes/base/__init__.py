"""What an estimator or a transformer of your own needs, and a check of it against the contract."""

from geoextremes._laws.law import Law
from geoextremes._tables.sample import Sample
from geoextremes.base._contract import check_contract
from geoextremes.base._joint import GenerativeModel, JointModel
from geoextremes.base._model import DependenceModel
from geoextremes.base._transformer import MarginalTransformer, ResponseMap, ResponseTransformer

__all__ = [
    "DependenceModel",
    "GenerativeModel",
    "JointModel",
    "Law",
    "MarginalTransformer",
    "ResponseMap",
    "ResponseTransformer",
    "Sample",
    "check_contract",
]
