"""The triton back end: one launch a call, or one a round."""

from torch import Tensor

from torchpolar.decoders.backends import trust
from torchpolar.decoders.backends.backend import Backend
from torchpolar.decoders.backends.decodable import Decodable
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.common.adapter import Adapter
from torchpolar.decoders.results import Candidates, Decoded
from torchpolar.runtime.launch import has_triton, is_interpreted


def on_gpu(llr: Tensor) -> bool:
    return llr.is_cuda


class Triton(Backend):
    name = "triton"

    def refusal(self, decoder: Decodable, llr: Tensor) -> str | None:
        if not has_triton():
            return "needs the triton package, which GPU builds of torch for Linux bring"
        if not (llr.is_cuda or (llr.is_cpu and is_interpreted())):
            return f"needs llr on a GPU, or TRITON_INTERPRET=1; got device {llr.device}"
        return super().refusal(decoder, llr)

    def fault(self, decoder: Decodable, llr: Tensor) -> str | None:
        """Why its first use on this device has shown that it cannot be trusted."""
        if (key := (llr.device, llr.dtype)) not in decoder._notes:
            none = llr.new_empty(0, decoder._sizes[0])
            launches = decoder._launches(none, _room(decoder, none, 0))
            warn = decoder.backend == "auto"
            decoder._notes[key] = trust.fault_of(decoder, launches, self.decode, warn)
        return decoder._notes[key]

    def message(self, decoder: Decodable, llr: Tensor) -> Tensor:
        return self._run(decoder, llr, 0).message

    def decode(self, decoder: Decodable, llr: Tensor) -> Decoded:
        return self._run(decoder, llr, decoder._sizes[0]).as_decoded(decoder._counters)

    def candidates(self, decoder: Decodable, llr: Tensor) -> Candidates:
        return self._run(decoder, llr, decoder._sizes[0], decoder._paths).as_candidates()

    def _run(self, decoder: Decodable, llr: Tensor, code_bits: int, *listed: int) -> Rows:
        rows = _room(decoder, llr, code_bits, *listed)
        for launch in decoder._launches(llr.detach().contiguous(), rows):
            launch.run()
        if isinstance(decoder._adapter, Adapter) and decoder._adapter.mixes_message:
            return rows._replace(message=decoder._adapter.message(rows.message))
        return rows


def _room(decoder: Decodable, llr: Tensor, code_bits: int, *listed: int) -> Rows:
    return Rows.empty(llr, decoder._sizes[1], code_bits, len(decoder._counters), *listed)


TRITON = Triton()
