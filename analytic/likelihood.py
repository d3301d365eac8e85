"""The log-likelihood of an acyclic phase-type time and its gradient, at a cost that does not grow with the data.

Every acyclic phase-type time of n phases is a chain of n exponential stages, entered at a random stage. The unknowns
are the logarithms of the stages' rates and of the entry weights.

The logarithms of the density and of the survival function are smooth in log x. So the data are replaced by weights on a
geometric grid, those of interpolation, and on that grid each octave's matrix exponentials are squares of the last's.
"""

import numpy as np
from scipy.special import softmax

from simrel.model.arrays import Flags, Floats

_PER_OCTAVE = 16
_STENCIL = np.arange(-2, 4)
_TINY = 1e-290


def chain_matrix(rates: Floats) -> Floats:
    return np.diag(-rates) + np.diag(rates[:-1], 1)


class Likelihood:
    def __init__(self, times: Floats, censored: Flags) -> None:
        self.count = times.size
        self.first = float(times.min()) / 2 ** (3 / _PER_OCTAVE)
        places = np.log2(times / self.first) * _PER_OCTAVE
        below = np.floor(places).astype(int)
        self.octaves = (int(below.max()) + 4) // _PER_OCTAVE + 1
        self.grid = self.first * 2 ** (np.arange(self.octaves * _PER_OCTAVE) / _PER_OCTAVE)
        self.weights = np.zeros((1 + int(censored.any()), self.grid.size))  # for the density, and for survival
        for node in _STENCIL:
            lagrange = np.prod(
                [(places - below - other) / (node - other) for other in _STENCIL if other != node], axis=0
            )
            np.add.at(self.weights, (censored.astype(int), below + node), lagrange)

    def loss(self, unknowns: Floats) -> tuple[float, Floats]:
        """Minus the mean log-likelihood, and its gradient."""
        size = unknowns.size // 2
        rates, start = np.exp(unknowns[:size]), softmax(unknowns[size:])
        ends = np.array([rates[-1] * np.eye(size)[-1], np.ones(size)])[: len(self.weights)]
        # Van Loan: the corner of exp([[T, end start], [0, T]] x) holds the derivatives of start exp(T x) end by T.
        blocks = np.zeros((len(ends), 2 * size, 2 * size))
        blocks[:, :size, :size] = blocks[:, size:, size:] = chain_matrix(rates)
        blocks[:, :size, size:] = ends[:, :, None] * start
        powers = self._exponentials(blocks, rates)
        onward = np.einsum("kgij,kj->kgi", powers[:, :, :size, :size], ends)
        values = onward @ start + _TINY
        shares = self.weights / values
        by_matrix = np.einsum("kg,kgji->ij", shares, powers[:, :, :size, size:])
        by_start = np.einsum("kg,kgi->i", shares, onward)
        by_rates = rates * (np.append(by_matrix.diagonal(1), 0) - by_matrix.diagonal())
        by_rates[-1] += self.weights[0].sum()
        total = (self.weights * (np.log(values) - rates.min() * self.grid)).sum()
        return -float(total) / self.count, -np.concatenate(
            [by_rates, start * (by_start - start @ by_start)]
        ) / self.count

    def _exponentials(self, blocks: Floats, rates: Floats) -> Floats:
        """exp(block x) on the grid, with the slowest decay divided out so that the far tail does not underflow."""
        size = blocks.shape[-1]
        run_up = max(0, int(np.ceil(np.log2(rates.max() * self.first * 8)))) + size.bit_length()
        spans = self.grid[:_PER_OCTAVE, None, None] / 2.0**run_up
        step = (blocks + rates.max() * np.eye(size))[:, None] * spans  # no negative entry, so no cancellation
        power = np.eye(size) + step / 9
        for order in range(8, 0, -1):
            power = np.eye(size) + step @ power / order
        power *= np.exp((rates.min() - rates.max()) * spans)
        decay, diagonal = np.tile(rates.min() - rates, 2), np.arange(size)
        found = np.empty((len(blocks), self.octaves, _PER_OCTAVE, size, size))
        for octave in range(-run_up, self.octaves):
            power[:, :, diagonal, diagonal] = np.exp(decay * spans[:, 0] * 2.0 ** (run_up + octave))
            if octave >= 0:
                found[:, octave] = power
            power = power @ power
        return found.reshape(len(blocks), -1, size, size)
