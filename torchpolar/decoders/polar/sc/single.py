"""SC on one frame a call, where Python's overhead would be most of the time."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchpolar.decoders.common.scale import check_true_scale
from torchpolar.decoders.common.tiles_jit import tile_lanes
from torchpolar.decoders.polar.sc.walk import SCWalk
from torchpolar.decoders.polar.sc.walk_jit import decode_tiles
from torchpolar.runtime.arrays import is_plain_cpu

_FLOAT32 = np.dtype(np.float32)


class SingleFrame:
    """Calls the kernel with arguments that are made once, and lent to one thread at a time."""

    def __init__(self, walk: SCWalk) -> None:
        self._walk, layout = walk, walk.tree.layout
        self._shapes = {(layout.length,): (layout.k,), (1, layout.length): (1, layout.k)}
        self._length = layout.length
        self._idle: list[tuple[object, ...]] = []

    def __reduce__(self) -> tuple[object, ...]:
        return SingleFrame, (self._walk,)

    def decode(self, llr: Any, llr_max: float) -> Any:
        """The message of one contiguous float32 frame; None for anything else, and for NaN."""
        frame, is_tensor = llr, type(llr) is Tensor
        if is_tensor:
            if not is_plain_cpu(llr) or llr.numel() != self._length:
                return None
            try:
                frame = llr.numpy()
            except (RuntimeError, TypeError):  # it wants a gradient, or NumPy lacks its type
                return None
        elif type(llr) is not np.ndarray or torch.compiler.is_compiling():
            return None
        shape = self._shapes.get(frame.shape)
        if shape is None or frame.dtype is not _FLOAT32 or not frame.flags.carray:
            return None
        try:
            own = self._idle.pop()
        except IndexError:
            own = self._arguments()
        message = np.empty(shape, np.int8)
        rows = (frame, message) if len(shape) == 2 else (frame[None], message[None])
        valid = decode_tiles(*rows, llr_max, *own)
        self._idle.append(own)
        if self._walk.exact:
            check_true_scale(torch.from_numpy(frame), message.size / frame.size)
        return None if not valid else torch.from_numpy(message) if is_tensor else message

    def _arguments(self) -> tuple[object, ...]:
        walk, unread = self._walk, (np.empty((1, 0), np.int8), np.empty(1, bool))
        memory = walk.memory(2, tile_lanes(False), _FLOAT32)
        return *unread, *walk.tree.compiled(walk.schedule, None), *memory
