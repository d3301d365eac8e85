"""The application: verdicts on a model and on someone's figures, and the reports that show them."""

from typing import TYPE_CHECKING

from simrel.model.exports import on_demand

if TYPE_CHECKING:
    from validation.checking import check
    from validation.comparison import validate
    from validation.confirmation import confirm
    from validation.report.writing import write_report
    from validation.sources.study import papers

__all__ = ["check", "confirm", "papers", "validate", "write_report"]

__getattr__, __dir__ = on_demand(
    __name__,
    {
        "checking": ["check"],
        "comparison": ["validate"],
        "confirmation": ["confirm"],
        "report.writing": ["write_report"],
        "sources.study": ["papers"],
    },
)
