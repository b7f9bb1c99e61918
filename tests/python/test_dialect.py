"""Choosing the dialect of a model."""

import pickle
import warnings

import pytest

import graphcal_jit as gc

SOURCE = "node s: Dimensionless = sign(0.0);"


def test_an_inferred_dialect_warns_where_it_matters() -> None:
    with pytest.warns(UserWarning, match="dialect: base"):
        assert gc.loads(SOURCE)()["s"] == 1.0


def test_a_chosen_dialect_is_silent_and_survives_pickling() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = gc.loads(SOURCE, dialect="later")
        assert pickle.loads(pickle.dumps(model))()["s"] == 0.0


def test_an_unknown_dialect_is_refused() -> None:
    with pytest.raises(ValueError, match="later"):
        gc.loads(SOURCE, dialect="newer")  # type: ignore[arg-type]
