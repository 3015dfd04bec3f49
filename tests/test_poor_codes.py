"""Defaults that give a far worse code than an argument would say so, and stay as they are."""

import ast
import re
import warnings

import pytest

import torchpolar as tp

pytestmark = pytest.mark.filterwarnings("error")


def with_advice(design, *sizes, **options):
    """The default code, and the one that its warning advises, which itself gives no warning."""
    with pytest.warns(UserWarning, match="the default .* gives a poor code") as caught:
        code = design(*sizes, **options)
    (warning,) = caught
    assert warning.filename == __file__
    advice = re.findall(r'(\w+)=("[\w-]+"|-?[\d.]+)', str(warning.message))
    return code, design(*sizes, **options | {name: ast.literal_eval(x) for name, x in advice})


def errors_of(code, decoder, ebn0_db, frames):
    run = {"max_errors": None, "max_frames": frames, "progress": False}
    return tp.simulate(code, decoder(code), ebn0_db=[ebn0_db], **run)[0].frame_errors


def test_shortening_at_a_low_rate_is_named():
    options = {"method": "nr", "crc": "CRC11"}
    code, better = with_advice(tp.design_polar, 432, 40, **options)
    assert code == tp.design_polar(432, 40, pattern="last", **options)
    assert len(better.punctured) == 80
    poor, good = (errors_of(one, tp.ListDecoder, 1.5, 2000) for one in (code, better))
    assert poor > 3 * good > 0


def test_a_long_code_is_told_the_snr_at_which_it_works():
    code, better = with_advice(tp.design_polar, 2**16, 2**15)
    poor, good = (errors_of(one, tp.SCDecoder, 1.3, 100) for one in (code, better))
    assert poor > 5 * max(good, 2)


def test_so_is_a_long_subcode():
    code, better = with_advice(tp.design_subcode, 2**16, 2**15)
    assert tp.analysis.sc_error_estimate(code, 1.3) > 5 * tp.analysis.sc_error_estimate(better, 1.3)


@pytest.mark.parametrize("method", ["ga", "bec"])
def test_the_light_words_of_a_large_kernel_are_named(method):
    pair = with_advice(tp.design_polar, 1024, 512, kernel="bch32", method=method)
    poor, good = ((code.generator_matrix.sum(1) <= 16).sum() for code in pair)
    assert poor > good


@pytest.mark.slow
def test_fewer_light_words_give_a_list_fewer_errors():
    pair = with_advice(tp.design_polar, 256, 128, kernel="bch16")
    poor, good = (errors_of(code, tp.SequentialDecoder, 2.5, 50_000) for code in pair)
    assert poor > 2.5 * good > 0


@pytest.mark.parametrize("method", ["ga", "bec", "nr", "pw", "rm"])
@pytest.mark.parametrize(
    ("n", "k"), [(3, 0), (3, 3), (200, 100), (864, 576), (1024, 1), (1024, 512)]
)
def test_usual_designs_say_nothing(n, k, method):
    with warnings.catch_warnings(record=True) as caught:
        assert tp.design_polar(n, k, method=method).k == k
    assert not caught
