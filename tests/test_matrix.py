"""Every decoder either decodes a kind of code, or names one that does."""

import pytest
from helpers import ROOT
from matrix import DECODERS, KINDS, advice, outcome, table

import torchpolar as tp


@pytest.mark.parametrize("kind", KINDS)
def test_a_decoder_works_or_names_one_that_does(kind):
    code = KINDS[kind]()
    outcomes = {cls: outcome(cls, code) for cls in DECODERS.classes().values()}
    for cls, refusal in outcomes.items():
        if refusal is not None:
            assert None in [outcomes[getattr(tp, name)] for name in advice(refusal, cls)], refusal


def test_the_manual_has_this_table():
    assert table() in (ROOT / "docs" / "index.md").read_text()
