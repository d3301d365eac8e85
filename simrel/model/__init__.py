"""The model: all that the simulators and the exact side have in common."""
