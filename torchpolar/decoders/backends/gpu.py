"""Whether a call runs on triton, and running it."""

from typing import Any

from torch import Tensor

from torchpolar.decoders.backends import trust
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.polar.tree.gpu import tables
from torchpolar.decoders.results import Decoded
from torchpolar.runtime.arrays import is_eager
from torchpolar.runtime.launch import Launch, has_triton, is_interpreted


def on_gpu(llr: Any) -> bool:
    return getattr(llr, "is_cuda", False)


def offers(decoder: Any, llr: Tensor) -> bool:
    """Whether the decoder has a kernel for this GPU tensor."""
    return on_gpu(llr) and "triton" in decoder._backends and decoder._lacks_on_triton() is None


def prepare(decoder: Any, llr: Tensor, sizes: list[int]) -> tuple[Rows, list[Launch]] | None:
    """A call's results, and the launches that will fill them. None if it runs elsewhere."""
    asked = decoder.backend == "triton"
    if asked:
        _insist(decoder, llr)
    elif not (decoder.backend == "auto" and offers(decoder, llr) and has_triton()):
        return None
    if not (is_eager(llr) and llr.is_floating_point()):
        return None
    rows = Rows.empty(llr, *sizes)
    launches = decoder._launches(llr.detach().contiguous(), rows)
    if (fault := trust.fault_of(decoder, launches, unchecked, warn=not asked)) is None:
        return rows, launches
    if asked:
        raise RuntimeError(f'the triton kernel on {llr.device} {fault}; use backend="torch"')
    return None


def decode(decoder: Any, llr: Tensor, sizes: list[int]) -> Rows | None:
    call = prepare(decoder, llr, sizes)
    return None if call is None else _run(decoder, *call)


def unchecked(decoder: Any, llr: Tensor) -> Decoded:
    """What the kernels make of contiguous frames, whether or not they are trusted."""
    rows = Rows.empty(llr, decoder.code.k, decoder.code.n, len(decoder._counters))
    return _run(decoder, rows, decoder._launches(llr, rows)).as_decoded(decoder._counters)


def _run(decoder: Any, rows: Rows, launches: list[Launch]) -> Rows:
    for launch in launches:
        launch.run()
    if tables.mixes_message(decoder):
        return rows._replace(message=decoder._adapter.message(rows.message))
    return rows


def _insist(decoder: Any, llr: Tensor) -> None:
    if (lacking := decoder._lacks_on_triton()) is not None:
        raise ValueError(f'backend="triton" does not take {lacking}; use backend="auto"')
    if not has_triton():
        raise ValueError(
            'backend="triton" needs the triton package, which GPU builds of torch for Linux bring'
        )
    if not (llr.is_cuda or (llr.is_cpu and is_interpreted())):
        raise ValueError(
            f'backend="triton" needs llr on a GPU, or TRITON_INTERPRET=1; got device {llr.device}'
        )
