"""Finds uneven cells for the game's upper bound on the sites 0 … k − 1, and stores them.

    python tools/narrow_game.py 4 --steps 20000

It solves the game on an even grid, or with `--split` on the stored cells, each cut into so many
parts. Then it removes every cut that the ratio can do without, which leaves the cells narrow only
where the game is decided. The ends of the narrowest are good `--points` for the lower bound.
"""

import time
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import click

from ofal_core.analysis.game import policy
from ofal_core.analysis.game.table_file import write_policy_table
from ofal_core.analysis.game.upper_bound import CellGame
from ofal_core.files.storage import write_json

LARGEST_STORED_TABLE = 5


@click.command(help=__doc__)
@click.argument("k", type=click.IntRange(2, 7))
@click.option("--steps", default=1000, help="Cuts are multiples of 1/STEPS, which is even.")
@click.option("--split", type=int, help="Refine the stored cells.")
@click.option("--slack", type=Fraction, default="0", help="Ratio to give up for fewer cuts.")
@click.option("--seconds", default=60.0, help="CPU time, after which no more cuts are removed.")
def main(k, steps, split, slack, seconds):
    last, stored = (k - 1) * steps, policy.Policy.best(k)
    sites = list(range(0, last + 1, steps))

    def cells(half):
        """The cuts are symmetric, so the search keeps those of the left half."""
        return CellGame(sites, sorted({*sites, *half, *(last - cut for cut in half)}))

    grid = range(last)
    if split:
        ends = [round(cut * steps) for cut in stored.cuts]
        grid = [x + (y - x) * i // split for x, y in pairwise(ends) for i in range(split)]
    half = {cut for cut in grid if 2 * cut <= last and cut % steps}
    ratio = cells(half).least_ratio()
    print(f"{time.process_time():.0f} s: {float(ratio):.6f} before any cut is removed", flush=True)
    ratio = (ratio + slack).limit_denominator(k * last)
    blocks = [sorted(half)]
    while blocks and time.process_time() < seconds:
        block = blocks.pop(0)
        if cells(half - set(block)).allow(ratio):
            half -= set(block)
        elif len(block) > 1:
            middle = len(block) // 2
            blocks += filter(None, (block[:middle], block[middle + 1 :], [block[middle]]))
            blocks.sort(key=len, reverse=True)
    found = cells(half)
    ratio, cuts = found.least_ratio(), [Fraction(point, steps) for point in found.points]
    narrow = sorted(pairwise(cuts), key=lambda cell: cell[1] - cell[0])[: 2**k]
    print(f"{time.process_time():.0f} s: {ratio} = {float(ratio):.6f} on {len(cuts) - 1} cells")
    print("The narrowest start at", ",".join(str(float(x)) for x, _ in sorted(narrow)))
    if stored is None or (ratio, len(cuts)) < (stored.ratio, len(stored.cuts)):
        document = {"format": 1, "servers": list(map(str, range(k))), "ratio": str(ratio)}
        path = Path(policy.__file__).with_name("cells") / f"k{k}.json"
        write_json(path, document | {"cuts": list(map(str, cuts))})
        if k <= LARGEST_STORED_TABLE:
            table = CellGame(list(map(Fraction, range(k))), cuts).table(ratio)
            write_policy_table(path.with_stem(f"k{k}-table"), table)


if __name__ == "__main__":
    main()
