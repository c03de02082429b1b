"""The worst-case ranking. Only exact ratios get a rank; the rest get the interval that is known."""

from collections.abc import Iterator

from ofal_core import Bound, Certificate, Evidence, Number, Provenance
from ofal_core.interface.plugins import Selection
from ofal_core.interface.worst_cases import applicable, compare
from ofal_leaderboard.ranks import shared_ranks
from ofal_leaderboard.rows import CheckedBoundRow, TypicalRow, WorstCaseRow, by_track, grouped
from ofal_leaderboard.runs import Algorithms
from ofal_leaderboard.worst.layouts import WorstCaseLayout
from ofal_leaderboard.worst.search import Pair, WorstCases
from ofal_leaderboard.worst.witnesses import WorstInput


def worst_rows(
    algorithms: Algorithms,
    found: WorstCases,
    inputs: dict[Pair, WorstInput],
    randomised: set[tuple[str, str]],
    exceeded: list[CheckedBoundRow],
) -> Iterator[WorstCaseRow]:
    """A row per layout and algorithm: the ranked, the unranked, then the randomised.

    `exceeded` are the bounds that this sweep found false, which bound nothing anywhere.
    """
    tossed = randomised | {(at.track, x) for (at, x), y in found.items() if y.witness.randomised}
    for layout, pairs in grouped(found, lambda pair: pair[0]).items():
        cases = {label: found[layout, label] for _, label in pairs}
        ranks, rows = _ranks(cases) if layout.ranked else {}, []
        for label, case in cases.items():
            proved = _proved(algorithms[label], layout, exceeded)
            published = [pair for pair in proved if pair[0].provenance == Provenance.PUBLISHED]
            bound, value = published[0] if published else (None, None)
            is_bound = case.evidence == Evidence.LOWER_BOUND
            rows.append(
                WorstCaseRow(
                    track=layout.track, layout=layout.name, k=layout.k, capacity=layout.capacity,
                    rank=ranks.get(label), algorithm=label, ratio=case.ratio,
                    evidence=case.evidence,
                    limit=inputs[layout, label].text.limit if is_bound else None,
                    upper=_upper(case, [x for _, x in proved]),
                    ceiling=case.upper_bound, mpfs=case.mpfs,
                    randomised=(layout.track, label) in tossed and case.evidence != Evidence.EXACT,
                    caveat=" ".join(case.caveats) or None,
                    standard_error=case.witness.standard_error, published=value,
                    formula=bound.formula if bound else None,
                    witness=inputs[layout, label].path,
                )
            )  # fmt: skip
        yield from sorted(rows, key=_place)


def _place(row: WorstCaseRow) -> tuple[bool, bool, Number, str]:
    return row.randomised, row.rank is None, row.ratio, row.algorithm


def _ranks(cases: dict[str, Certificate]) -> dict[str, int]:
    exact = {label: case.ratio for label, case in cases.items() if case.evidence == Evidence.EXACT}
    return shared_ranks(exact, lambda a, b: exact[a] < exact[b])


def _proved(
    selection: Selection, layout: WorstCaseLayout, exceeded: list[CheckedBoundRow]
) -> list[tuple[Bound, Number]]:
    """The catalogue's upper bounds that stand, least first. A conjecture bounds nothing."""
    false = {(row.formula, row.setting) for row in exceeded if row.algorithm == selection.label}
    standing = [
        (bound, value)
        for bound, value in applicable(selection, layout.sites.layout(exact=True), kind="upper")
        if value is not None and not bound.refuted_by and not bound.conjecture
        if (bound.formula, bound.setting) not in false
    ]
    return sorted(standing, key=lambda pair: pair[1])


def _upper(case: Certificate, catalogued: list[Number]) -> Number | None:
    """The best proved upper bound, where the ratio itself is not known."""
    if case.evidence == Evidence.EXACT:
        return case.ratio
    proved = [value for value in (case.upper_bound, *catalogued) if value is not None]
    if case.evidence != Evidence.ESTIMATE:
        proved = [value for value in proved if compare(case.ratio, value) <= 0]
    return min(proved, default=None)


def seen_rows(typical: list[TypicalRow], covered: set[str]) -> Iterator[WorstCaseRow]:
    """Where no worst case is computed there is only the worst run, which earns no rank."""
    for track, ranked in by_track(row for row in typical if row.track not in covered).items():
        rows = [
            WorstCaseRow(
                track=track, layout="the track's instances", algorithm=row.algorithm,
                ratio=row.worst_seen, randomised=row.randomised,
                evidence=Evidence.ESTIMATE if row.randomised else Evidence.LOWER_BOUND,
            )
            for row in ranked
        ]  # fmt: skip
        yield from sorted(rows, key=_place)
