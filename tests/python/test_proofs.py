"""`Model.prove`."""

import pytest

import graphcal_jit as gc

SOURCE = """
index Side = { Left, Right };
param gap: Length(min: 0.0 m, max: 2.0 m)[Side] = for s: Side { 1.0 m };
param doubled: Bool = false;
node total: Length = sum(@gap) * (if @doubled { 2.0 } else { 1.0 });
assert fits = @total < 3.0 m;
"""


def test_a_counterexample_can_be_applied() -> None:
    model = gc.loads(SOURCE)
    proof = model.prove(budget=1e5)
    assert not proof and proof.held == ("doubled",)
    assert proof.inputs["gap[Left]"] == (0.0, 2.0)
    assert proof.verdicts["total"] == gc.Verdict("proved", None, None)
    assert proof.verdicts["fits"].status == "fails"
    assert model.run().ok and not model.with_params(proof.verdicts["fits"].params).run().ok


def test_options_change_what_is_covered() -> None:
    model = gc.loads(SOURCE)
    assert model.prove(budget=1e5, free="doubled").ranges["total"] == (0.0, 8.0)
    assert model.prove(params={"gap": "for s: Side { 0.5 m }"}).ok
    with pytest.raises(gc.InputError, match="cannot free"):
        model.prove(free=["missing"])
