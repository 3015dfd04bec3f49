"""Remake torchpolar/codes/kernels/tables.json, the slow tables of the BCH kernels."""

import torchpolar as tp
from torchpolar.analysis.kernel_gaussian import measure_error_rates
from torchpolar.codes.kernels import tables
from torchpolar.codes.kernels.kernel import count_coset_weights
from torchpolar.reliability.diagram import count_by_diagrams
from torchpolar.runtime.files import write_document

exact, bounded = tp.bch_kernel(32), tp.bch_kernel(64)
content = {
    f"erasure_counts {exact._digest}": count_by_diagrams(exact),
    f"coset_weights {bounded._digest}": count_coset_weights(bounded),
    f"error_rates {exact._digest}": measure_error_rates(exact, 2**15),
    f"error_rates {bounded._digest}": measure_error_rates(bounded, 2**13),
}
write_document(tables.PATH, tables.KIND, tables.VERSION, content)
