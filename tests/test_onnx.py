"""Exported decoders decide under ONNX Runtime as they do here."""

import onnxruntime
import pytest
import torch
from helpers import noisy_frames

import torchpolar as tp

CODE = tp.design_polar(8, 3, crc=0x3)
MATCHED = tp.PolarCode(7, [3, 4, 6], constraints={5: [3]}, shortened=[7])


@pytest.mark.parametrize(
    ("cls", "code", "options"),
    [
        (tp.SCDecoder, CODE, {}),
        (tp.BPDecoder, tp.design_polar(4, 2), {"iterations": 2, "early_stop": True}),
        (tp.ListDecoder, CODE, {"list_size": 3}),
        (tp.ListDecoder, MATCHED, {"list_size": 2}),
    ],
)
@pytest.mark.thorough
def test_onnx_runtime_decides_alike_on_any_batch(cls, code, options):
    llr = noisy_frames(code, 300)[1]
    llr[200:] = llr[200:].round()  # for ties
    program = torch.onnx.export(
        cls(code, **options).eval(), (llr[:5],), dynamic_shapes=({0: "frames"},), verbose=False
    )
    session = onnxruntime.InferenceSession(program.model_proto.SerializeToString())
    (message,) = session.run(None, {"llr": llr.numpy()})
    assert message.tolist() == cls(code, **options, backend="torch")(llr).tolist()
