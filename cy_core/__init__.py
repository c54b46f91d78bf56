"""DCM normalizers and the attitude filter around them, compiled. Axes and equations: docs/methods.md."""

from cy_core.estimator.batch import estimate
from cy_core.normalizers.measures import normalize, orthogonality_error
from cy_core.normalizers.methods import METHODS, NORMALIZERS, register_normalizer

__all__ = ["METHODS", "NORMALIZERS", "estimate", "normalize", "orthogonality_error", "register_normalizer"]
