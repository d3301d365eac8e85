"""The exact side: a model's matrices, and its measures computed from them."""

from typing import TYPE_CHECKING

from simrel.model.exports import on_demand

if TYPE_CHECKING:
    from analytic.approximation import approximate
    from analytic.exporting import export
    from analytic.fitting import fit
    from analytic.policy.elasticities import sensitivity
    from analytic.policy.grid import sweep
    from analytic.policy.optimum import optimize
    from analytic.solution import mmap, solve

__all__ = ["approximate", "export", "fit", "mmap", "optimize", "sensitivity", "solve", "sweep"]

__getattr__, __dir__ = on_demand(
    __name__,
    {
        "approximation": ["approximate"],
        "exporting": ["export"],
        "fitting": ["fit"],
        "policy.elasticities": ["sensitivity"],
        "policy.grid": ["sweep"],
        "policy.optimum": ["optimize"],
        "solution": ["mmap", "solve"],
    },
)
