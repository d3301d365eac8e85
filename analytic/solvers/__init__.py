"""Numerical methods for Markov chains. They know nothing of models or measures."""
