"""Rare events for every kind of model: splitting, with forced moves.

- hazards.py and race.py keep the time: which clock moves next, by itself or when it is forced to.
- particles.py has the system as a batch of particles, which the engine's `Mover` moves.
- trees.py is the method. It is unbiased for any steering.
- chart.py, exploring.py, outlook.py and steering.py find a steering that makes it efficient too.
- planning.py puts those together, and samplers.py, unseen.py and intervals.py go from trees to intervals.
- choice.py groups the rare rows into forests.
"""
