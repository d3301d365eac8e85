"""Storm, the probabilistic model checker, as a peer."""

from functools import cache


@cache
def storm():
    import stormpy

    stormpy.set_settings(["--precision", "1e-12"])  # may be called only once
    stormpy.set_loglevel_error()
    return stormpy
