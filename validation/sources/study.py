"""The claims of the papers, checked; and the findings and figures of each source."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from simrel.loading import load
from simrel.model.results import Record, Result
from simrel.reading import examples
from simrel.sampling.progress import Progress, portion
from simrel.sampling.settings import Settings
from simrel.sampling.workers.pool import Workers
from validation.verdicts.check import DIFFERS, Check, judge_claims, tally, verdict_counts
from validation.verdicts.claims import read_claims

if TYPE_CHECKING:
    from validation.sources.chapters import Chapter

_CORRECTED = "the formula that the paper corrects"  # in the source of a claim that its paper quotes only to refute it


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Papers(Result):
    """A row per published claim and engine. `chapters` is empty if no figures were asked for."""

    checks: Mapping[str, Check]
    chapters: Sequence["Chapter"]
    seed: int
    confidence: float

    @property
    def name(self) -> str:
        return "papers"

    @property
    def summary(self) -> str:
        differing = verdict_counts(self.rows)[DIFFERS]
        refuted = verdict_counts([row for row in self.rows if _CORRECTED in row["source"]])[DIFFERS]
        remark = f"Of the {differing} that differ, {refuted} are a formula that the source itself refutes."
        return tally(self.rows, remark if refuted else "")

    def _details(self) -> Record:
        return {"seed": self.seed, "confidence": self.confidence}


def papers(
    *,
    engine: str = "compiled",
    paths: int | None = None,
    seed: int = 0,
    confidence: float = 0.99,
    figures: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Papers:
    """Check the published figures. With `figures`, also compute the curves, optima and front that a report shows."""
    settings = Settings(
        engine=engine,
        paths=paths,
        seed=seed,
        confidence=confidence,
        workers=workers,
        scheduler=scheduler,
        executor=executor,
        effort=0.2,
    )
    tell, files = progress or (lambda *_: None), examples.papers()
    share = 1 / 2 if figures else 1  # of the claims in the progress
    checks: dict[str, Check] = {}
    chapters = []
    with Workers(settings) as pool:
        for name, path in files.items():
            tell("claims", share * len(checks) / len(files))
            model = replace(load(examples.named(name)), origin=name)
            checks[name] = judge_claims(model, read_claims(path, model), settings, pool)
        if figures:
            from validation.sources.chapters import write_chapters

            chapters = write_chapters(
                checks, replace(settings, effort=0.04), pool, portion(tell, share, 1 - share) or tell
            )
    return Papers(
        rows=[{"model": name, **row} for name, check in checks.items() for row in check.rows],
        notices=list(dict.fromkeys(notice for check in checks.values() for notice in check.notices)),
        checks=checks,
        chapters=chapters,
        seed=settings.seed,
        confidence=settings.confidence,
    )
