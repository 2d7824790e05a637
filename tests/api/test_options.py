"""Options are declared once, and every function that shares them shows them."""

import inspect

import numpy as np
import pytest

import pymanopt_cholesky as package

SHARING = {
    package.nearest_correlation: (np.eye(2),),
    package.nearest_covariance: (np.eye(2),),
    package.nearest_correlations: ([np.eye(2)],),
    package.rank_profile: (np.eye(2),),
    package.nearest_factor_model: (np.eye(2), 1),
}


@pytest.mark.parametrize("function", SHARING, ids=lambda each: each.__name__)
def test_the_signature_shows_what_is_accepted(function):
    factors = function is package.nearest_factor_model
    declared = package.FactorModelOptions if factors else package.CorrelationOptions
    parameters = inspect.signature(function).parameters
    defaults = {name: parameters[name].default for name in declared.__annotations__}
    assert function(*SHARING[function], **defaults)
    unknown = "metric" if factors else "wieghts"
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{unknown}'"):
        function(*SHARING[function], **{unknown: None})


def test_every_option_is_documented():
    for name in package.CorrelationOptions.__annotations__:
        assert f"  {name}: " in package.nearest_correlation.__doc__
