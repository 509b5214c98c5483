"""The job or the assessment that a design question starts from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from carespy.assessment.reliability import Reliability, outcomes_of, study_of
from carespy.assessment.run import assess
from carespy.errors import CarespyError, located
from carespy.integration.workers import Progress, Workers
from carespy.job.file import read_job
from carespy.job.study import Study

JobOrAssessment = Reliability | str | PathLike[str]


@dataclass(frozen=True)
class Baseline:
    study: Study
    workers: Workers
    known: Reliability | None = None

    def run(self, study: Study) -> Reliability:
        return assess(study, self.workers)

    def assessment(self) -> Reliability:
        return self.known or self.run(self.study)

    def of(self, study: Study) -> "Baseline":
        return replace(self, study=study, known=None)


@contextmanager
def baseline_of(
    source: JobOrAssessment,
    threads: int | None,
    memory: float | str | None,
    client: Any,
    progress: Progress | None,
) -> Iterator[Baseline]:
    """An assessment lends its own options for those that are not given."""
    if isinstance(source, Reliability):
        own = outcomes_of(source)[0].population.workers
        threads, memory = own.threads if threads is None else threads, memory or own.memory
        workers = Workers.make(threads, memory, client or own.client, progress)
        yield Baseline(study_of(source), workers, source)
    elif isinstance(source, str | PathLike):
        baseline = Baseline(read_job(Path(source)), Workers.make(threads, memory, client, progress))
        with located(source):
            yield baseline
    else:
        raise CarespyError(
            f"give a job file, or what carespy.analyze or carespy.run returned, not {source!r:.60}"
        )
