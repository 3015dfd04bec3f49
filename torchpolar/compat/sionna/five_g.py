"""Sionna's 5G classes: one block, and on the downlink neither leading ones nor an RNTI."""

from typing import Any

from torchpolar.algebra.crc import CRC
from torchpolar.compat.sionna.block import DecoderBlock
from torchpolar.compat.sionna.plain import EncoderBlock, whole
from torchpolar.decoders.polar.iterative.bp.decoder import BPDecoder
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.nr import sizes
from torchpolar.nr.chain import DOWNLINK_CRC
from torchpolar.nr.construction import block_code
from torchpolar.nr.stages import attach_crc
from torchpolar.runtime import arguments
from torchpolar.runtime.typing import Device, Numbers

_LIMITS = {"uplink": (12, 1013, 1088), "downlink": (1, 140, 576)}  # least k, most k, most n


class Polar5GEncoder(EncoderBlock):
    """Bits `[..., k]` to float words `[..., n]`, with CRC and rate matching.

    The frozen set and the parity-check bits are the standard's, also where Sionna's are not.

    >>> Polar5GEncoder(100, 200).n_polar
    256
    """

    def __init__(
        self,
        k: int,
        n: int,
        channel_type: str = "uplink",
        verbose: bool = False,
        *,
        precision: str | None = None,
        device: Device | None = None,
        check_input: bool = True,
    ) -> None:
        least, most, longest = _LIMITS[arguments.choice("channel_type", channel_type, _LIMITS)]
        rule = f"that is Sionna's {channel_type} range; torchpolar.nr has the standard's"
        k, downlink = sizes.by_rule("k", whole(k), least, most, rule), channel_type == "downlink"
        crc = DOWNLINK_CRC if downlink else sizes.uci_crc(k)
        size = k + CRC.parse(crc).length
        shortest = size + sizes.parity_check_count(size, downlink)
        n = sizes.by_rule("n", whole(n), shortest, longest, rule)
        super().__init__(block_code(size, n, downlink, crc), precision, device, check_input)
        self._fix(channel_type=channel_type)
        self.k_target, self.n_target = k, n
        self.k_polar, self.n_polar = size, self.code.mother_length
        if verbose:
            print(f"{channel_type}: {self.code}, frozen positions {self.frozen_pos}")

    @property
    def k(self) -> int:
        """The payload, without the CRC."""
        return self.code.k


class Polar5GDecoder(DecoderBlock):
    """Logits `[..., n]` to float payloads `[..., k]`, and the CRC's status if asked.

    `dec_type` is "SC", "SCL" or "BP".
    """

    def __init__(
        self,
        enc_polar: Polar5GEncoder,
        dec_type: str = "SC",
        list_size: int = 8,
        num_iter: int = 20,
        return_crc_status: bool = False,
        *,
        precision: str | None = None,
        device: Device | None = None,
        check_node: str = "exact",
    ) -> None:
        if not isinstance(enc_polar, Polar5GEncoder):
            raise TypeError(
                "enc_polar must be the Polar5GEncoder of torchpolar.compat.sionna, got "
                f"{type(enc_polar).__module__}.{type(enc_polar).__name__}"
            )
        super().__init__(enc_polar.code, precision, device)
        self._fix(dec_type=arguments.choice("dec_type", dec_type, ("SC", "SCL", "BP")))
        self._with_status = arguments.flag("return_crc_status", return_crc_status)
        self.k_target, self.n_target = enc_polar.k_target, enc_polar.n_target
        self.k_polar, self.n_polar = enc_polar.k_polar, enc_polar.n_polar
        if dec_type == "SC":
            self.decoder = SCDecoder(self.code, check_node=check_node)
        elif dec_type == "SCL":
            self.decoder = ListDecoder(self.code, list_size, check_node=check_node)
        else:
            # BP's own success needs convergence too, so the CRC is checked outside it.
            bare = block_code(self.k_polar, self.n, enc_polar.channel_type == "downlink", None)
            self.decoder = BPDecoder(bare, num_iter, check_node=check_node)
        self.to(self.device)

    @property
    def k(self) -> int:
        """The payload, without the CRC."""
        return self.code.k

    def forward(self, llr_ch: Numbers) -> Any:
        found = self.decoder.decode(self._llrs(llr_ch))
        payload, status = found.message[..., : self.k], found.success
        if self._with_status and self.code.crc and self.dec_type == "BP":
            status = (attach_crc(payload, self.code.crc) == found.message).all(-1)
        return (payload.to(self.dtype), status) if self._with_status else payload.to(self.dtype)
