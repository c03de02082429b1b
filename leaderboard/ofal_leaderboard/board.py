"""`leaderboard`: from a choice of algorithms and instances to the standings."""

import contextlib
import platform
import warnings
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from ofal_core import Advised, Informed, Instance, OfalWarning, Timed
from ofal_core.interface.instances import augmented
from ofal_core.interface.messages import Progress, parameter, warn
from ofal_core.interface.numbers import whole
from ofal_core.interface.plugins import describe, registry
from ofal_leaderboard import baseline, entries, suites, typical
from ofal_leaderboard.compiling import compile_and_draw, compile_kernels
from ofal_leaderboard.entries import require_settings
from ofal_leaderboard.report import folder
from ofal_leaderboard.report.sentences import left_out
from ofal_leaderboard.results import COLUMNS, FORMAT, Results, results_of
from ofal_leaderboard.rows import RunRow, Settings, Standings
from ofal_leaderboard.runs import Algorithms, Runs, solve_all
from ofal_leaderboard.suites import WORKLOADS, Suite, TrackCase, suite_named
from ofal_leaderboard.sweep.cache.store import Store
from ofal_leaderboard.sweep.pools import open_pool
from ofal_leaderboard.sweep.runner import Runner
from ofal_leaderboard.worst.layouts import PLANS, WorstCasePlan
from ofal_leaderboard.worst.tables import SavedInputs, worst_case_tables

#: Runs per instance of a randomised algorithm on the user's own files.
OWN_SEEDS = 5


class NotRanked(OfalWarning):
    """An algorithm is missing from a ranking. The command says so in its tables instead."""


def leaderboard(
    algorithms: Iterable[Any] | None = None,
    instances: Mapping[str, Instance] | Iterable[Instance | str | Path] | None = None,
    *,
    suite: str | None = None,
    workloads: Iterable[str] | None = None,
    out: str | Path | None = None,
    timeout: float = 60,
    jobs: int | None = None,
    seeds: int | None = None,
    augment: Any = 1,
    scheduler: str | None = None,
    figures: str = "svg",
    fresh: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Rank algorithms by their typical ratio and by their worst case, in worker processes.

    An algorithm that fails, or is ranked nowhere, is named in a warning with the reason.

    Parameters
    ----------
    algorithms
        Names, classes or objects. By default, every installed algorithm and variant.
    instances
        Your own instances or instance files, or a mapping from names to instances.
    suite
        "quick" or "standard". Without it `instances` run alone; with neither, the quick suite.
    workloads
        Names that replace the suite's workloads, and leave out its other tracks.
    out
        A folder in which finished runs are kept and reused, and the report is written.
    timeout
        The limit on one run, in seconds.
    jobs
        The number of worker processes; by default one for each core.
    seeds
        Runs per instance of a randomised algorithm; by default the suite's number, or 5.
    augment
        The algorithms get this many times OPT's capacity. No worst cases are then computed.
    scheduler
        The address of a Dask cluster to run on.
    figures
        "svg" or "pdf": the format of the figures in `out`.
    fresh
        Run everything again, and replace what `out` keeps.
    progress
        Called as `progress(stage, done, total)` as work ends.

    Returns
    -------
    Results
        The standings and every run, as data frames.

    Examples
    --------
    >>> from ofal_core import Instance
    >>> results = leaderboard(["grdy", "idas"], Instance([0, 1, 2], [0.5, 1, 2]), jobs=1)
    >>> results.typical[["algorithm", "ratio"]]
      algorithm  ratio
    0      idas    1.0
    1      grdy    7.0
    """
    standings, runs = rank_and_report(
        algorithms, instances, suite=suite, workloads=workloads, out=out, timeout=timeout,
        jobs=jobs, seeds=seeds, augment=augment, scheduler=scheduler, figures=figures, fresh=fresh,
        progress=progress,
    )  # fmt: skip
    columns = COLUMNS[standings.format]
    table = [[getattr(run, title) for title in columns] for run in runs]
    return results_of(standings.to_dict(), table)


def rank_and_report(
    algorithms: Any, instances: Any, *, suite: str | None, workloads: Any, out: str | Path | None,
    timeout: float, jobs: int | None, seeds: int | None, augment: Any, scheduler: str | None,
    figures: str, fresh: bool, progress: Progress | None,
) -> tuple[Standings, list[RunRow]]:  # fmt: skip
    """`leaderboard` without the data frames, so that the command need not import pandas."""
    _check(timeout, figures, out)
    request = _request(algorithms, instances, suite, workloads, seeds, augment)
    place = None if out is None else Path(out)
    with contextlib.closing(open_pool(scheduler, jobs, request.algorithms.values())) as pool:
        if place is not None:
            folder.reserve(place)
        runner = Runner(pool, Store(place), timeout, progress, fresh)
        if algorithms is None and request.suite:  # Only then is every kernel needed.
            if request.shared:
                compile_kernels(runner)
            else:
                request = attrs.evolve(request, shared=compile_and_draw(runner, request.suite))
        standings, runs, inputs = _rank(request, runner)
        if place is not None:
            folder.write_all(place, standings, runs, inputs, figures, runner)
    for text in left_out(standings, every=algorithms is not None and not request.suite):
        warnings.warn(text, NotRanked, stacklevel=3)
    return standings, runs


@attrs.frozen
class _Request:
    """What is to be run."""

    algorithms: Algorithms
    suite: Suite | None
    workloads: list[str]
    #: The suite's instances, once they are drawn.
    shared: list[TrackCase]
    own: list[TrackCase]
    seeds: int
    augment: Any
    worst_cases: WorstCasePlan | None

    @property
    def cases(self) -> list[TrackCase]:
        return [*self.shared, *self.own]


def _check(timeout: float, figures: str, out: str | Path | None) -> None:
    require_settings(timeout, figures)
    if figures != "svg" and out is None:
        warn(f"{parameter('figures')} has no effect without {parameter('out')}: nothing is drawn.")


def _request(
    algorithms: Any, instances: Any, name: str | None, workloads: Any, seeds: Any, augment: Any
) -> _Request:
    own = entries.own_cases(instances)
    named = sorted({workloads} if isinstance(workloads, str) else set(workloads or ()))
    suite = suite_named(name or "quick") if name or named or not own else None
    # What the caller has named is checked now. The whole suite can wait for the workers to start.
    shared = suite.cases(named or None) if suite and (named or algorithms is not None) else []
    # Worst cases are those of the problem as published, without extra capacity.
    plain = augmented(probe := Instance([0]), augment) is probe
    if seeds is None:
        seeds = suite.seeds if suite else OWN_SEEDS
    return _Request(
        entries.chosen_algorithms(algorithms, [*shared, *own]), suite,
        named or list(WORKLOADS) if suite else [], shared, own, whole(seeds, "seeds", least=1),
        augment, PLANS[suite.name] if suite and plain else None,
    )  # fmt: skip


def _rank(request: _Request, runner: Runner) -> tuple[Standings, list[RunRow], SavedInputs]:
    algorithms, cases = request.algorithms, request.cases
    runs = Runs(runner, request.seeds, request.augment)
    optima = solve_all(runner, cases)
    outcomes = runs.outcomes("Running", algorithms, cases, optima)
    ranked = list(typical.ranking(outcomes))
    nearest = baseline.run_baseline(runs, cases, optima)
    totals = list(baseline.totals(outcomes, nearest, ranked))
    savings = list(baseline.of_the_best(runs, algorithms, outcomes, totals))
    sites = list(baseline.use_of_sites(runs, algorithms, outcomes, savings))
    worst = worst_case_tables(
        runner, algorithms, request.worst_cases, outcomes, ranked, request.augment
    )
    new = any(x.instance.stays is not None or x.instance.predictions is not None for x in cases)
    standings = Standings(
        format=FORMAT if new else 1,
        typical=ranked,
        worst_case=worst.rows,
        floors=worst.game,
        forecast=list(typical.by_history(outcomes, ranked)),
        predictions=list(typical.by_error(outcomes, ranked)),
        savings=savings,
        totals=totals,
        sites=sites,
        bounds=worst.bounds,
        violations=worst.violations,
        failures=worst.failures,
        not_applicable=[
            *typical.not_applicable(outcomes),
            *entries.wrong_metric(algorithms, request.own),
        ],
        algorithms=_descriptions(algorithms, cases),
        settings=_settings(request, runner),
        versions=_versions(algorithms),
    )
    return standings, [run for x in [*outcomes, *nearest] for run in x.runs], worst.inputs


def _descriptions(algorithms: Algorithms, cases: list[TrackCase]) -> list[dict[str, Any]]:
    metrics = {case.instance.metric for case in cases}
    return [
        describe(cls)
        | {
            "algorithm": label,
            "informed": issubclass(cls, Informed),
            "advised": issubclass(cls, Advised),
            "timed": issubclass(cls, Timed),
        }
        for label, selection in algorithms.items()
        if metrics.intersection((cls := selection.cls).metrics)
    ]


def _settings(request: _Request, runner: Runner) -> Settings:
    suite, plan = request.suite, request.worst_cases
    return Settings(
        suite=suite.name if suite else None,
        suite_version=suite.version if suite else None,
        suite_digest=suites.digest(request.shared) if suite else None,
        suite_altered=suite.altered(request.shared) if suite else [],
        workloads=request.workloads,
        files=[case.name for case in request.own],
        seeds=request.seeds,
        augment=request.augment,
        timeout=runner.timeout,
        search_budget=plan.budget if plan else None,
        ranked_k=plan.ranked_k if plan else None,
        computed=runner.computed,
        reused=runner.reused,
        plugin_files=list(registry().files),
        plugin_failures=[str(failure) for failure in registry().failures],
    )


def _versions(algorithms: Algorithms) -> dict[str, str]:
    owners = {describe(selection.cls)["distribution"] for selection in algorithms.values()}
    versions = {"python": platform.python_version(), "machine": platform.machine()}
    for name in dict.fromkeys(["ofal", "numpy", "scipy", "numba", *sorted(filter(None, owners))]):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
