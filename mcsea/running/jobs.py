"""Choose the job that runs a case."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcsea.running.job import Job

if TYPE_CHECKING:
    from mcsea.files.case import Case


def make_job(case: Case) -> Job:
    """Return the job of a seeded case that has no sweep. Each kind is imported only when it is needed."""
    if case.climate is not None:
        from mcsea.running.climate import ClimateJob

        return ClimateJob(case)
    if case.run.method == "importance":
        from mcsea.running.importance import ImportanceJob

        return ImportanceJob(case)
    from mcsea.running.counting import CountJob

    return CountJob(case)
