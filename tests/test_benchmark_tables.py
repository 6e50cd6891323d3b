"""The benchmarks' CSV reader takes what is clear, and names what is not."""

import gzip

import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytest.importorskip("pandas")

from tables import TableError, read_table


def read(folder, text, task=None):
    path = folder / "table.csv"
    path.write_text(text, encoding="utf-8")
    return read_table(path, task)


@pytest.mark.parametrize(
    ("name", "target", "task", "has_classes", "y"),
    [
        ("y", "0 1 0", None, False, [0, 1, 0]),
        ("\ufeffy", "0 1 0", "classes", False, [0, 1, 0]),
        ("class", "10 9 9.0", None, True, [1, 0, 0]),
        ("kind", "b a b", None, True, [1, 0, 1]),
        ("sick", "1 -1 1", None, True, [1, 0, 1]),
        ("price", "1.5 2 7", None, False, [1.5, 2, 7]),
        ("grade", "3 1 7", "classes", True, [1, 0, 2]),
        ("grade", "3 1 7", "regression", False, [3, 1, 7]),
    ],
)
def test_the_kind_of_target(tmp_path, name, target, task, has_classes, y):
    rows = "".join(f"{cell},{i}\n" for i, cell in enumerate(target.split()))
    table = read(tmp_path, f"{name},a\n{rows}", task)
    assert table.has_classes == has_classes
    assert_array_equal(table.y, y)
    assert_array_equal(table.X, [[0], [1], [2]])


def test_a_compressed_table_with_a_constant_column(tmp_path):
    path = tmp_path / "small.csv.gz"
    path.write_bytes(gzip.compress(b"y,0,1\n1, 0.1,2\n5, 0.1,4\n"))
    table = read_table(path)
    X, y = table.standardized()
    assert table.name == "small"
    assert_allclose(X, [[-1], [1]])
    assert_allclose(y, [-2, 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",y,a\n0,1.5,2\n1,2.5,3\n", "column 1, '', looks like an index"),
        ("y,Unnamed: 0,a\n1.5,0,2\n2.5,1,3\n", "'Unnamed: 0', looks like an index"),
        ("n,b,a\n1,1.5,2\n2,2.5,3\n3,1,1\n", "'n', looks like an index"),
        ("name,b,a\nAl,1.5,2\nBo,2.5,3\n", "'name', looks like an index"),
        ("y,a\n1,1.5,2\n2,2.5,3\n", "unnamed index column or decimal commas"),
        ("a,y\n1.5,2\n0.5,3\n", "target must come first"),
        ("y,a\n1,2\n,\n3,4\n", "line 3 is an empty row"),
        ("y,a\n1,2\n\n3,4\n", "line 3 is an empty row"),
        ("y,a,b\n1,2,3\n3,,4\n", "'a', line 3, holds '': a missing value"),
        ("y,a,b\n1,2,3\n3,4\n", "'b', line 3, holds '': a missing value"),
        ("class,a\nx,2\nNA,4\n", "'class', line 3, holds 'NA': a missing value"),
        ("y,a\n1,red\n3,4\n", "'a', line 2, holds 'red': text"),
        ("y,a\n1,inf\n3,4\n", "finite number"),
        ("y;a\n1,5;2,5\n3;4\n", "semicolons"),
        ("y\ta\n1\t2\n", "tabs"),
        ('y,a\n1,"2,5"\n3,4\n', "decimal comma"),
        ('price,a\n"1,5",2\n"1,5",3\n"2,5",4\n', "decimal comma"),
        ("1.5,2\n2.5,3\n", "no header"),
        ("y,a,a\n1,2,3\n4,5,6\n", "two columns are named 'a'"),
        ("grade,a\n3,1\n1,2\n7,3\n", "classes or amounts"),
        ("y,a\n1,2\n1,3\n", "only one value"),
        ("y,a\n", "no rows"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_is_refused_by_name(tmp_path, text, cause):
    with pytest.raises(TableError, match=rf"table\.csv: .*{cause}"):
        read(tmp_path, text)
