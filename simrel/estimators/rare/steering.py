"""The importance of each state, and the trials of each clock.

A node is as important as what is to come from it, relative to the mean of a whole tree, in the column for which that
is most. Every tree then has about one hit in each column, however rare its hits are in an ordinary path.
"""

from dataclasses import dataclass

import numpy as np

from simrel.arrays import Flags, Floats, Ints
from simrel.estimators.rare.chart import START, Chart, Keys
from simrel.estimators.rare.outlook import Outlook
from simrel.estimators.rare.particles import UNCHARTED, Dynamics, Question
from simrel.sampling.simulators import Likeness

LEAST_RISE = 4.0  # a smaller rise of the importance needs neither splitting from 1, nor trials
_BOOSTS = 2.0 ** np.arange(1, 8)  # on the hits of a tree, which are cheap beside a long trunk
_REACHES = 4.0, 16.0, 64.0
_FAVOURING_COST, _BOOSTING_COST = 3, 2  # factors on the moves of a tree
_DEFENSIVE = 0.3  # trials for each move of a tree, beside those that the chart asks for
_HIGHEST = 2.0**900


@dataclass(frozen=True)
class Steering:
    """Arrays by node have one more entry at the end, for UNCHARTED."""

    likeness: Likeness
    keys: Keys  # sorted
    nodes: Ints  # by key
    importance: Floats  # by node
    trials: Floats  # by node and clock: how many, for each unit of the clock's chance to win
    first_trials: float  # of time 0
    scales: Floats  # by column: one over the mean of a tree, or 0 if it does not steer
    boost: float
    moves: float  # in one tree, as the chart expects

    @classmethod
    def idle(cls, dynamics: Dynamics) -> "Steering":
        """Under which a tree is only its trunk."""
        clocks = len(dynamics.mover.clocks)
        no_key, no_node, scales = np.zeros(1, np.uint64), np.array([UNCHARTED]), np.zeros(dynamics.question.columns)
        return cls(
            Likeness(None, np.arange(clocks)), no_key, no_node, np.ones(1), np.zeros((1, clocks)), 0, scales, 1, 0
        )

    def nodes_of(self, keys: Keys) -> Ints:
        places = np.minimum(np.searchsorted(self.keys, keys), self.keys.size - 1)
        return np.where(self.keys[places] == keys, self.nodes[places], UNCHARTED)

    def importance_in(self, nodes: Ints, before: Floats) -> Floats:
        """A particle that leaves the chart keeps at least its importance."""
        return np.where(nodes == UNCHARTED, np.maximum(before, self.importance[UNCHARTED]), self.importance[nodes])

    def importance_of(self, jumps: Floats) -> Floats:
        """Of moves that add so much to each column."""
        return _importance(np.abs(jumps), self.scales, self.boost)


def _importance(amounts: Floats, scales: Floats, boost: float) -> Floats:
    """A power of 2, so that particles are not born and killed over small differences."""
    worth = (amounts * scales).max(axis=1)
    return np.where(worth < LEAST_RISE, 1.0, 2 ** np.floor(np.log2(np.clip(worth * boost, 1, _HIGHEST))))


def steering_of(chart: Chart, outlook: Outlook, columns: Flags) -> Steering:
    """For these columns. Short stays are favoured, and then the hits boosted, while each costs few more moves."""
    scales = np.where(columns & (outlook.expected > 0), 1 / outlook.expected, 0.0)
    amounts, steering = outlook.to_come, _steering(chart, outlook, outlook.to_come, scales, 1.0)
    most_moves = _FAVOURING_COST * steering.moves
    for reach in _REACHES if chart.dynamics.question.levels else ():
        wider = _favouring_short_stays(outlook, chart.dynamics.question, reach)
        if (candidate := _steering(chart, outlook, wider, scales, 1.0)).moves <= most_moves:
            amounts, steering = wider, candidate
    most_moves = _BOOSTING_COST * steering.moves
    for boost in _BOOSTS:
        if (candidate := _steering(chart, outlook, amounts, scales, boost)).moves > most_moves:
            break
        steering = candidate
    return steering


def _favouring_short_stays(outlook: Outlook, question: Question, reach: float) -> Floats:
    """A level at a time counts a stay in full, but only with the chance d / T that its length d covers that time.

    Its root mean square is then sqrt(T / d) times its mean, and that is the factor, up to `reach`.
    """
    amounts, levels = outlook.to_come.copy(), list(question.levels)
    factors = np.sqrt(outlook.growth[:, levels] * question.times[-1] / amounts[:, levels])
    amounts[:, levels] *= np.clip(np.nan_to_num(factors), 1, reach)
    return amounts


def _steering(chart: Chart, outlook: Outlook, amounts: Floats, scales: Floats, boost: float) -> Steering:
    """`amounts` says by node and column what a particle there is worth."""
    edges, families = outlook.edges, chart.likeness.families
    importance = _importance(amounts, scales, boost)
    importance[START] = 1.0
    during = np.maximum(~outlook.stops * importance[edges.target], _importance(edges.jumps, scales, boost))
    rise = during / importance[edges.source]

    # So many trials that the outcome with the most births has about one in each.
    trials, by_clock = np.zeros((chart.size + 1, families.max() + 1)), (edges.source, edges.family)
    np.maximum.at(trials, by_clock, np.where(rise >= LEAST_RISE, rise - 1, 0) * edges.ratio / edges.trials)
    particles, wins = outlook.visits * importance, np.zeros(trials.shape)
    np.add.at(wins, by_clock, particles[edges.source] * outlook.chances)
    moves = float(particles.sum() + (wins * trials).sum())
    worth = np.append(1 / importance, 0)[:, None] * (outlook.hits * scales).max()
    trials = np.maximum(trials, _defensive_trials(wins, worth, _DEFENSIVE * moves))

    keys = np.array(list(chart.nodes), np.uint64)
    order = np.argsort(keys)
    nodes = np.array(list(chart.nodes.values()))[order]
    first = float(trials[START].max())
    importance = np.append(importance, importance[-1] if chart.is_full else 1.0)
    return Steering(chart.likeness, keys[order], nodes, importance, trials[:, families], first, scales, boost, moves)


def _defensive_trials(wins: Floats, worth: Floats, total: float) -> Floats:
    """The chart may lack an outcome. So a clock also gets trials if a hit straight after its wins would matter.

    `wins` are those in one tree, and `worth` is what a hit after one of them would add, relative to the tree's mean.
    """
    concern = np.minimum(wins * worth, 1)
    return np.where(wins > 0, concern / max(concern.sum(), 1) * total / wins, 0.0)
