"""A training config builds codes by `class_path`, so jsonargparse must read their annotations."""

import copy
from typing import Any

import pytest
from jsonargparse import ArgumentParser, set_parsing_settings

import torchpolar as tp


def spec(name, **arguments):
    return {"class_path": f"torchpolar.{name}", "init_args": arguments}


def built(given):
    if isinstance(given, dict):
        arguments = {name: built(value) for name, value in given["init_args"].items()}
        return getattr(tp, given["class_path"].removeprefix("torchpolar."))(**arguments)
    return [built(one) for one in given] if isinstance(given, list) else given


ARIKAN = [[1, 0], [1, 1]]
POLAR = spec("PolarCode", n=4, info_set=[1, 2, 3])
LINEAR = spec("LinearCode", generator_matrix=[[1, 1, 0], [0, 1, 1]])
CONVOLUTIONAL = spec("ConvolutionalCode", k=3, generators=["7", "5"])
SPECS = [
    spec("PolarCode", n=4, info_set=[2, 3], kernel=ARIKAN, message_map=[[1, 1], [0, 1]]),
    spec("PolarCode", n=4, info_set=[2, 3], kernel=["arikan", spec("Kernel", matrix=ARIKAN)]),
    spec("ProductCode", rows=POLAR, columns=LINEAR),
    spec("ConcatenatedCode", outer=spec("ReedSolomon", n=7, k=5), inner=CONVOLUTIONAL),
    spec("StaircaseCode", component=POLAR, blocks=2),
    spec("GeneralisedConcatenatedCode", inner=ARIKAN, outer_codes=[POLAR, POLAR]),
]


@pytest.mark.parametrize("given", SPECS, ids=lambda given: given["class_path"])
def test_a_class_path_builds_the_code_that_python_does(given):
    set_parsing_settings(instantiate_subclass_spec_in_any=True)
    parser = ArgumentParser(exit_on_error=False)
    parser.add_argument("--code", type=Any)
    assert parser.instantiate(parser.parse_object({"code": copy.deepcopy(given)})).code == built(
        given
    )
