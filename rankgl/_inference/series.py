"""Rows in an order in which neighbours have alike errors, as those of a time series do.

The scores are taken as an autoregression. A direction's product with them is then that of a
filtered direction with the autoregression's innovations, which are uncorrelated (West, 1997). With
no lags this is the plain sandwich. Unlike a kernel's sum over lags, it also serves a column that
marks one stretch of the rows, such as a month.
"""

import numpy as np
import scipy  # it loads scipy.signal on first use, which spares most programs that import
from scipy import fft, linalg

from .._local.units import Clusters, Hat, Leverages, Units
from .._support.arguments import fixed_rng
from .._support.types import Floats, Indices
from .sandwich import Fit

# A long series is cut into from this many runs to twice as many, so that a few lags reach far.
_RUNS = 2000
# There are at most so many lags, and so many terms of the series to each.
_MOST_LAGS, _TERMS_PER_LAG = 32, 8
# A lag must gain this much in twice the log-likelihood, and any model this much more. Independent
# rows then pass for a series in under 1% of tables.
_PER_LAG, _TO_BEGIN = 4.0, 4.0
# The share of each frequency that a fit takes is seen from so many random cells, or 2 vectors.
_PROBED_CELLS, _MOST_PROBES = 2**16, 32
_ROUNDS = 6


class Series(Clusters):
    """Runs of neighbouring rows, whose mean scores times ``filter`` are the innovations."""

    noun = "rows"

    def __init__(self, runs: Clusters, filter: Floats, scores: Floats) -> None:
        super().__init__(runs.codes)
        self.filter, self._rows = filter, Units(len(scores))
        means = self.sums(scores) / self.sizes
        innovations = scipy.signal.lfilter(filter, [1], means)
        if self.count == len(scores):
            self.kurtosis = float(np.mean(innovations**4) / np.mean(innovations**2) ** 2 - 3)
        self._long_run = max(np.mean(innovations**2) / np.mean(means**2) / filter.sum() ** 2, 2)
        self._per_row = np.mean(means**2) * np.mean(self.sizes)

    @property
    def fitted_as(self) -> Units:
        return self._rows

    def restored(self, scores: Floats, hat: Hat, root: Floats) -> Floats:
        return self._rows.restored(scores, hat, root)

    def leverages(self, hat: Hat, root: Floats) -> Leverages:
        leverages = self.sums(np.asarray(self._rows.leverages(hat, root)[0])) / self.sizes
        return leverages, leverages

    def parts(self, directions: Floats, scores: Floats, others: Floats | float) -> Floats:
        products = super().parts(directions, scores, others)
        return self.filtered(products, self.sums(directions), scores)

    def filtered(self, products: Floats, totals: Floats, scores: Floats) -> Floats:
        """The parts, given each run's sum of the influences and that of the directions."""
        means = self.sums(scores) / self.sizes
        filtered = scipy.signal.lfilter([1], self.filter, totals[..., ::-1])[..., ::-1]
        parts: Floats = filtered * scipy.signal.lfilter(self.filter, [1], means) - totals * means
        return parts + products

    def modelling_noise(self, parts: Floats, directions: Indices) -> Floats | float:
        """The filter is an estimate too, which matters the more, the more it adds to a variance.

        For a constant direction, this is Berk's (1974) variance of the spectrum at 0.
        """
        added = np.sum(parts**2, axis=(1, 2)) / np.maximum(directions, 1) / self._per_row - 1
        share = np.clip(added / (self._long_run - 1), 0, 1)
        whole = 4 * (self._long_run + len(self.filter) - 2) / self.count
        noise: Floats = directions * whole * share**2
        return noise


def series_in(fit: Fit, order: Indices) -> Series | None:
    """The rows in this order, if their scores show that they are a series."""
    n, scores = len(order), fit.scores / fit.root
    rows = Clusters(order.argsort())
    runs = Clusters(rows.codes * (n // max(n // _RUNS, 1)) // n)
    # What holds over one or two rows may not show in runs, and what lasts may show only there.
    scales = [runs] if runs.count == n else [runs, rows]
    if not any(len(_filter(each, scores, None)) > 1 for each in scales):
        return None
    count = np.clip(_PROBED_CELLS // n, 2, _MOST_PROBES)
    taken = fit.projected(fixed_rng().standard_normal((count, n)))
    filters = [_filter(each, scores, taken) for each in scales]
    return Series(runs, filters[0], scores) if max(map(len, filters)) > 1 else None


def _filter(runs: Clusters, scores: Floats, taken: Floats | None) -> Floats:
    """The autoregression of the runs' scores, by Yule and Walker's equations. It begins with 1.

    A fit on slow columns takes the slow part of the errors, so its scores seem less alike than
    they are. ``taken`` is what it takes of white noise. Each round puts that share of the
    autoregression's spectrum back, as an EM step of restricted likelihood would.
    """
    m, size = runs.count, fft.next_fast_len(runs.count + _MOST_LAGS, real=True)
    size += size % 2

    def power(vectors: Floats) -> Floats:
        squares: Floats = np.abs(fft.rfft(runs.sums(vectors) / np.sqrt(runs.sizes), size)) ** 2 / m
        return squares

    seen, lags = power(scores - scores.mean()), min(m // _TERMS_PER_LAG, _MOST_LAGS)
    lost = 0.0 if taken is None else np.minimum(power(taken).mean(axis=0), 1)
    kept = 1 - np.mean(lost)
    spectrum, filter = seen.mean() / kept, np.ones(1)
    for _ in range(1 if taken is None else _ROUNDS):
        covariances = fft.irfft(seen + lost * spectrum, size)[: lags + 1]
        covariances[0] = covariances[0] * (1 + 1e-9) + 1e-300
        variances = np.diag(linalg.cholesky(linalg.toeplitz(covariances))) ** 2
        gains = m * kept * np.log(variances[0] / variances) - _PER_LAG * np.arange(lags + 1)
        if gains[best := int(gains.argmax())] <= _TO_BEGIN:
            return np.ones(1)
        filter = np.r_[1, -linalg.solve_toeplitz(covariances[:best], covariances[1 : best + 1])]
        spectrum = variances[best] / np.abs(fft.rfft(filter, size)) ** 2
    return filter
