"""The quick reader's loops, sort and threads, against Python's own `csv`, codecs and sort."""

import csv
import io
import random
import re
import threading

import numpy as np
import pytest

from ofal_core.files.parts import sorting
from ofal_core.files.sources.byte_kernels import cell_starts, columns, plain_rows
from ofal_core.files.sources.threads import in_threads

COMMA = ord(",")
CELL = r'("([^"\r\n\0]|"")*"|[^",\r\n\0]*)'
PLAIN_LINE = re.compile(rf"(?=.*[!#-+\--~]){CELL}(,{CELL})*\r?")


def rows_found(data):
    return plain_rows(np.frombuffer(data, np.uint8), COMMA)


def cut(data, rows, width):
    codes = np.frombuffer(data, np.uint8)
    starts = cell_starts(codes, COMMA, rows, width)
    if not len(starts):
        return None
    found = columns(codes, starts, width, np.arange(width))
    return [[text[at[i] : at[i + 1]].tobytes().decode() for at, text in found] for i in range(rows)]


def random_table(rng):
    def cell():
        letters = rng.choice(["ab1 ", 'a,"', "aø€😀", 'a,"ø '])
        return "".join(rng.choices(letters, k=rng.choice([0, 1, 2, 5, 20, 62, 63, 64, 65, 150])))

    width = rng.randint(1, 5)
    rows = [[cell() for _ in range(width)] for _ in range(rng.choice([1, 3, 8, 130]))]
    rows[0][0] += "a" * 64
    for row in rows:
        row[rng.randrange(width)] += "z"
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    return rows, text.getvalue()


def test_what_csv_wrote_is_read_back():
    rng = random.Random(0)
    for _ in range(400):
        rows, text = random_table(rng)
        assert rows_found(text.encode()) == len(rows)
        assert cut(text.encode(), len(rows), len(rows[0])) == rows


def test_damaged_text_is_read_as_csv_reads_it_or_refused():
    rng, outcomes = random.Random(1), set()
    for _ in range(3000):
        table, text = random_table(rng)
        at, width = rng.randrange(len(text) - 1), len(table[0])
        text = text[:at] + rng.choice(['"', '""', ",", "\n", "\r", "\0", "a", ""]) + text[at + 1 :]
        lines = text.split("\n")[:-1]
        plain = all(map(PLAIN_LINE.fullmatch, lines))
        assert rows_found(text.encode()) == (len(lines) if plain else 0), text
        even = plain and {len(row) for row in csv.reader(lines)} == {width}
        if plain:
            assert cut(text.encode(), len(lines), width) == (
                list(csv.reader(lines)) if even else None
            )
        outcomes.add((plain, even))
    assert len(outcomes) == 3


def test_a_long_row_does_not_make_up_for_a_short_one():
    assert cut(b"a" * 64 + b",b,c\nd\n", 2, 2) is None


@pytest.mark.parametrize("line", ["", " ", ",,", '"",""', "\u00a0,", "\ufeffa,b"])
def test_a_line_that_may_be_empty_or_start_a_file_is_left_for_a_closer_look(line):
    assert rows_found(f"{'a' * 64},b\n{line}\nc,d\n".encode()) == 0


def test_utf_8_is_what_python_decodes():
    rng, valid = random.Random(2), 0
    first = b"\x7f\x80\xbf\xc0\xc1\xc2\xdf\xe0\xe1\xed\xef\xf0\xf1\xf4\xf5\xff"
    later = b"a\x80\x8f\x90\x9f\xa0\xbf\xc2"
    for _ in range(40000):
        sequence = bytes([rng.choice(first), *rng.choices(later, k=rng.randint(0, 3))])
        before, after = rng.choice([1, *range(60, 66), *range(123, 129)]), rng.choice([0, 1, 70])
        data = b"a" * before + sequence + b"a" * max(after, 63 - before - len(sequence)) + b"\n"
        decodes = data.decode(errors="ignore").encode() == data
        assert rows_found(data) == decodes, data
        valid += decodes
    assert valid > 1000


@pytest.mark.parametrize("cores", [1, 2, 3])
@pytest.mark.parametrize(
    ("most", "step"), [(1, 1), (300, 1), (50, 10**6), (2**63 - 2, 1), (4, 2**61)]
)
def test_the_sort_is_stable(most, step, cores, monkeypatch):
    monkeypatch.setattr(sorting, "PACK_FROM", 0)
    monkeypatch.setattr(sorting, "CORES", cores)
    rng = np.random.default_rng(3)
    for size in (2, 3, 2047, 2048, 2049):
        keys = rng.integers(most, size=size) * step + rng.integers(min(most, 3), size=size) - 2**61
        assert sorting.stable_order(keys).tolist() == sorted(range(size), key=keys.__getitem__)


def test_threads_keep_the_order():
    assert in_threads(lambda n: sum(range(n)), range(3000)) == [
        n * (n - 1) // 2 for n in range(3000)
    ]


def test_an_error_in_any_thread_is_raised(monkeypatch):
    monkeypatch.setattr("ofal_core.files.sources.threads.CORES", 2)
    caller, together = threading.current_thread(), threading.Barrier(2)
    for in_caller in (True, False):

        def work(_, in_caller=in_caller):
            together.wait(60)
            if (threading.current_thread() is caller) == in_caller:
                raise KeyError

        with pytest.raises(KeyError):
            in_threads(work, range(2))
