import pytest

from eulerstr_spark import InputError, tour


@pytest.fixture
def weights(read):
    def read_weights(cells, **options):
        content = "from;to;length\n" + "".join(f"a;b;{cell}\n" for cell in cells)
        reading = read(content, weight="length", **options)
        return reading.column("length"), reading.warnings

    return read_weights


@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        (["950", "1,200", "1,234,567.5", "12,34,567"], "point", [950, 1200, 1234567.5, 1234567]),
        (["950", "1.200", "1.234,5", "-2,5"], "comma", [950, 1200, 1234.5, -2.5]),
        (["1,200"], "comma", [1.2]),
        (["1.200"], "point", [1.2]),
        (["1,200", "0,125"], None, [1.2, 0.125]),
        (["1.200", "12.5"], None, [1.2, 12.5]),
        (["1 200,5", "2'000", "3\u202f000"], None, [1200.5, 2000, 3000]),
    ],
)
def test_weights_with_one_reading_are_read_without_a_warning(weights, cells, decimal, values):
    assert weights(cells, decimal=decimal) == (values, "")


def test_a_point_that_may_separate_thousands_in_every_weight_gets_a_warning(weights):
    values, warnings = weights(["1.200", "2.950"])
    assert (values, "--decimal comma reads it as 1200" in warnings) == ([1.2, 2.95], True)


@pytest.mark.parametrize(
    ("cells", "decimal", "cause"),
    [
        (["950", "1,200"], None, r"either 1200 \(--decimal point\) or 1.2 \(--decimal comma\)"),
        (["950", "1.200"], None, r"either 1200 \(--decimal comma\) or 1.2 \(--decimal point\)"),
        (["950", "1,200.5"], None, "separator of thousands: --decimal"),
        (["950", "1.200.000"], None, "separator of thousands: --decimal"),
        (["950", "1,5"], "point", "'1,5' is not a number with --decimal point"),
        (["950", "0.500"], "comma", "'0.500' is not a number with --decimal comma"),
        (["950", "1 5"], None, "'1 5' is not a number"),
    ],
)
def test_a_doubtful_or_contrary_weight_is_refused_with_its_line(weights, cells, decimal, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        weights(cells, decimal=decimal)


def test_a_route_has_its_true_length_once_the_sign_is_named(tmp_path):
    rows = 'from,to,length\na,b,950\nb,c,"1,200"\nc,a,800\na,d,"2,500"\nd,c,700\n'
    (tmp_path / "edges.csv").write_text(rows)
    options = {"mode": "postman", "weight": "length", "decimal": "point", "engine": "local"}
    assert tour(tmp_path / "edges.csv", tmp_path / "route", **options)["total_weight"] == 6950


def test_the_reverse_weight_is_read_as_the_weight_is(read):
    reading = read("u;v;a;b\n1;2;1;1.200\n", weight="a", reverse_weight="b", decimal="comma")
    assert (reading.column("b"), reading.source.weight_column) == ([1200], 2)


@pytest.mark.parametrize("gap", " ,\t")
def test_a_key_of_networkxs_dict_is_a_weight(read, gap):
    dicts = [
        "{'weight': 3}",
        """{'name': "a, 'weight': 9", 'more': {'weight': 8}, 'weight': 1.125, 'z': 0}""",
        "{'weight': np.float64(2.5)}",
        "{'weight': '4'}",
        "{'net_weight': 7}",
        "{}",
    ]
    reading = read("".join(f"1{gap}2{gap}{cell}\n" for cell in dicts), weight="weight")
    assert reading.column(reading.source.weight_column) == [3, 1.125, 2.5, 4, None, None]
    assert (reading.column(2), reading.warnings) == (dicts, "")
