"""Quantile fits beside their peers. The times need one BLAS thread, and nothing else running.

python -m benchmarks.quantiles [part ...]   # by default all, which --help lists
"""

from ..parts import print_parts
from .speed import beside_peers, beside_wilcoxon, on_more_rows

if __name__ == "__main__":
    print_parts({"peers": beside_peers, "wilcoxon": beside_wilcoxon, "rows": on_more_rows}, __doc__)
