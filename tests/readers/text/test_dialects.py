"""Random dialects, and the corners of text that chance seldom reaches."""

import gzip
import io
import subprocess
import sys

import numpy as np
import pytest
from fuzz import check_damaged, check_round_trip
from numpy.testing import assert_allclose, assert_array_equal

from sinetrend._base.errors import InputError
from sinetrend._readers import Recording, limits, read
from sinetrend._readers.text import body

NAN = np.nan


def test_tables_in_random_dialects_read_back(tmp_path):
    outcomes = [check_round_trip(seed, tmp_path / "table.csv") for seed in range(250)]
    assert np.mean(outcomes) > 0.95


@pytest.mark.slow
def test_damaged_tables_are_read_soundly_or_refused(tmp_path):
    outcomes = [check_damaged(seed, tmp_path / "table.csv") for seed in range(300)]
    assert 0 < sum(outcomes) < len(outcomes)


def test_a_tidy_file_is_parsed_once(read_text, monkeypatch):
    monkeypatch.delattr(body, "_read_as_text")
    recording = read_text(
        "# weekly\ndate,co2 (ppm)\n2020-01-04,410.5\n2020-01-11,\n2020-01-18,411\n"
    )
    assert_array_equal(recording.channels["co2 (ppm)"], [410.5, NAN, 411])
    assert recording.units == {"co2 (ppm)": "ppm"}
    assert recording.t[1] == np.datetime64("2020-01-11", "ns")


def test_a_stray_word_far_down_costs_one_value(read_text):
    rows = [f"{n},{'fault' if n == 2777 else n % 7 + 0.5}" for n in range(5000)]
    recording = read_text("t,y", rows)
    assert np.flatnonzero(np.isnan(recording.channels["y"])).tolist() == [2777]
    assert any("'fault'" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "987,25", "12.000"], [1234.5, 987.25, 12000]),
        (["1,234.5", "987.25", "12,000"], [1234.5, 987.25, 12000]),
        (["1 234,5", "1\u202f000,25", "7"], [1234.5, 1000.25, 7]),
        (["1'234.5", "2.25", "7"], [1234.5, 2.25, 7]),
        (["1.234.567", "2.000", "7"], [1234567, 2000, 7]),
        (["\u22121.5", "(2.5)", "3.5-"], [-1.5, -2.5, -3.5]),
        (["1.5D+02", "+.5", "2."], [150, 0.5, 2]),
        (["900 mV", "1.5 V", "20 uV"], [0.9, 1.5, 2e-5]),
        (["1.5", "OL", "9.91E+37"], [1.5, NAN, NAN]),
        (["1.5", "-∞", "1.#QNAN"], [1.5, NAN, NAN]),
        (["On", "off", "ON"], [1, 0, 1]),
        (["closed", "open", ""], [0, 1, NAN]),
        (["1.5", "2.5", "-9999", "2"], [1.5, 2.5, NAN, 2]),
        (["-9000", "5000", "-9999", "2"], [-9000, 5000, -9999, 2]),
    ],
)
def test_spellings_of_values(read_text, cells, values):
    recording = read_text("t;y", [f"{n};{cell}" for n, cell in enumerate(cells)])
    assert_allclose(recording.channels["y"], values, rtol=1e-15)


@pytest.mark.parametrize(("separator", "mark"), [(";", ","), (";", "."), ("\t", ",")])
def test_a_mark_that_could_be_either_is_refused(read_text, separator, mark):
    table = (f"t{separator}y", [f"{n}{separator}1{mark}{n}25" for n in range(9)])
    with pytest.raises(InputError, match="--decimal"):
        read_text(*table)
    assert read_text(*table, decimal=mark).channels["y"][0] == 1.025
    assert read_text(*table, decimal=".,".replace(mark, "")).channels["y"][0] == 1025


def test_one_late_value_settles_the_mark(read_text):
    rows = [f"{n}\t1.{n % 900 + 100}" for n in range(3000)]
    rows[1501] = "1501\t1.250,5"
    assert read_text("t\ty", rows).channels["y"][0] == 1100


def test_a_lone_column_of_decimal_commas_is_not_split_silently(read_text):
    assert_array_equal(read_text("3,5\n-0,25\n1,05\n").column(1)[1], [3.5, -0.25, 1.05])
    with pytest.raises(InputError, match="--decimal"):
        read_text("3,5\n2,25\n4,75\n")
    with pytest.raises(InputError, match="decimal marks"):
        read_text("t,y\n0,0,3,5\n0,1,2,25\n0,2,4,75\n")


@pytest.mark.parametrize(
    ("last", "rows"), [("9,1.250", 10), ("9,1.2", 9), ("9,-", 9), ("9,", 9), ("9", 9), ('9,"1', 9)]
)
def test_a_last_line_cut_short_is_left_out(read_text, last, rows):
    text = "t,y\n" + "".join(f"{n},0.{n}25\n" for n in range(9)) + last
    assert len(read_text(text).t) == rows


def test_without_a_time_column_missing_samples_keep_their_place(read_text):
    recording = read_text("y\n1.5\n2.5\n\n3.5\nfault\n# remark\n4.5\n5.5\nEnd\n", rate=2)
    assert_array_equal(recording.channels["y"], [1.5, 2.5, NAN, 3.5, NAN, 4.5, 5.5])


@pytest.mark.parametrize(
    "text",
    [
        "t a b\n0 1.5 2.5\n1 7.5\n2 1.5 2.5\n3 1 2\n",
        "t,a,b\n0,1.5,2\n1,1,007.5,2\n2,1.5,2\n3,1,2\n",
    ],
)
def test_values_that_may_be_in_the_wrong_column_are_missing(read_text, text):
    assert_array_equal(read_text(text).channels["a"], [1.5, NAN, 1.5, 1])


def test_odd_quotes_in_remarks_lose_no_rows(read_text):
    text = 't,y,remark\n0,1.5,3" pipe\n1,2.5,"two\nlines"\n2,3.5,"a, b"\n3,4.5,ok\n'
    assert_array_equal(read_text(text).channels["y"], [1.5, 2.5, 3.5, 4.5])


def test_the_callers_missing_values_spare_the_time(read_text):
    recording = read_text("t,y\n0,0\n1,2.5\n2,shut\n3,1.5\n", missing=[0, "shut"])
    assert_array_equal(recording.t, [0, 1, 2, 3])
    assert_array_equal(recording.channels["y"], [NAN, 2.5, NAN, 1.5])


def test_guesses_can_be_overridden(read_text):
    text = "5:6\n7:8\nt:\u0416\n0:1.5\n1:2.5\n2:0.5\n".encode("cp1251")
    recording = read_text(text, encoding="cp1251", separator=":", skip=2, time_unit="min")
    assert_array_equal(recording.t, [0, 60, 120])
    assert list(recording.channels) == ["\u0416"]


def test_columns_by_name_or_position(read_text):
    recording = read_text("No,Time (s),U (mV),2,Tag\n1,0,5,7,a\n2,0.5,3,6,b\n3,1,4,9,c\n")
    assert list(recording.channels) == ["U (mV)", "2"]
    keys = ["u", "U (MV)", 3, "3", "2", 2, "no"]
    names = ["U (mV)"] * 4 + ["2", "Time (s)", "No"]
    assert [recording.column(key)[0] for key in keys] == names
    with pytest.raises(InputError, match=r"3: 'U \(mV\)'"):
        recording.column("I")
    with pytest.raises(InputError, match="no numbers"):
        recording.column("tag")
    assert Recording(np.arange(2.0), {"y": np.ones(2)}, {"y": ""}).column(1)[0] == "y"


def test_standard_input_and_gzip(monkeypatch):
    packed = io.BytesIO(gzip.compress(b"t,y\n0,1.5\n1,2.5\n"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(packed))
    assert_array_equal(read("-").channels["y"], [1.5, 2.5])


@pytest.mark.parametrize(
    "option",
    [
        {"rate": 0}, {"rate": NAN}, {"time_unit": "kg"}, {"date_order": "ydm"}, {"skip": -1},
        {"separator": "ab"}, {"decimal": ";"}, {"encoding": "hex"}, {"segment": 2}, {"skip": 99},
    ],
)  # fmt: skip
def test_a_bad_option_names_its_flag(read_text, option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        read_text("t,y\n0,1.5\n1,2.5\n", **option)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"t,y\n", "No table"),
        (b"time\n1\n2\n3\n", "no column of measured values"),
        (bytes(range(256)) * 9, "neither text"),
        (b"\x1f\x8b\x08junk", "damaged"),
        (b"1" * (2 * limits.LINE_BYTES), "bytes in one line"),
        (b"1.5," * 5000 + b"\n", "columns"),
    ],
    ids=range(7),
)
def test_unusable_files_name_the_cause(read_text, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(content)


def test_too_many_samples_are_refused_before_parsing(read_text, monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES", 10)
    monkeypatch.delattr(body, "_csv")
    with pytest.raises(InputError, match="more than 10 samples"):
        read_text("y", ["1.5"] * 11)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv", "a\0b"):
        with pytest.raises(InputError, match="Check the path"):
            read(path)


def test_importing_the_readers_loads_no_heavy_library():
    code = "import sys, sinetrend._readers; print({'polars', 'h5py', 'nptdms'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("footer", ["40 rows", "Mean,2.0\nMax,3.0", "Summary\nmin,max\n1.5,3.5"])
def test_a_footer_is_no_data(read_text, footer):
    recording = read_text("t,y", [*(f"{n},{n % 3}.5" for n in range(40)), "", footer])
    assert_array_equal(recording.t, np.arange(40))


@pytest.mark.parametrize(
    "text",
    [
        "# Logger 2.1\n# Serial: 4471\nt\ty\tz\n0\t1.5\t1\n1\t2.5\t\n2\t0.5\t1\n",
        'Run 12\n"t", "y"\n"0", "1.5"\n"1", "2.5"\n"2", "0.5"\n',
        "t  y\n0  1.5\n# valve opened\n1  2.5\n2  0.5\n",
        "Date  Time  y\n" + "".join(f"24.01.23  13:0{n}:00  +{y},5\n" for n, y in enumerate("120")),
    ],
    ids=["digits in comments", "padded quotes", "comment like a header", "sign after a clock"],
)
def test_dialects_that_fuzzing_found(read_text, text):
    assert_array_equal(read_text(text).channels["y"], [1.5, 2.5, 0.5])


def test_dates_that_no_order_can_read_are_refused(read_text):
    with pytest.raises(InputError, match="invalid"):
        read_text("date,y\n01/02/0001,1.5\n02/02/0001,2.5\n")


def test_a_comment_under_the_header_is_not_the_header(read_text):
    recording = read_text("Time (ms),y\n# valve opened\n0,1.5\n2,2.5\n4,0.5\n")
    assert (recording.t[1], list(recording.channels)) == (0.002, ["y"])


def test_a_last_value_without_its_trailing_zero_is_whole(read_text):
    assert len(read_text("t,y\n0,1.125\n1,2.375\n2,0.625\n3,1.875\n4,1.25").t) == 5


@pytest.mark.parametrize("line", ["# setting {}: 1.5", "Setting {},1.5"])
def test_a_short_table_is_found_under_a_long_header(read_text, line):
    header = "\n".join([*map(line.format, range(400)), "t,y,z"])
    assert len(read_text(header, [f"{n},{n % 3}.5125,{n % 5}.2575" for n in range(120)]).t) == 120


def test_a_cell_of_a_million_digits_does_not_hang(read_text):
    rows = ["0,1.5", "1," + "1" * 900_000 + "x", "2,2.5", "3,0.5"]
    assert_array_equal(read_text("t,y", rows).channels["y"], [1.5, NAN, 2.5, 0.5])


@pytest.mark.parametrize(("earlier", "rows"), [("-", 100), ("-1.5", 99)])
def test_a_final_dash_is_a_cut_number_unless_dashes_mean_missing(tmp_path, earlier, rows):
    values = ["-2.5"] * 5 + [earlier] + ["3.5", "-2.5"] * 46 + ["1.5", "-"]
    path = tmp_path / "table.csv"
    path.write_text("time,u\n" + "\n".join(f"{i / 10},{v}" for i, v in enumerate(values)))
    assert len(read(path).t) == rows


def test_a_final_over_range_value_is_not_a_cut_number(tmp_path):
    rows = [f"{i / 10},{np.sin(i):.6e}" for i in range(99)] + ["9.9,9.9E+37"]
    path = tmp_path / "table.csv"
    path.write_text("time,u\n" + "\n".join(rows))
    assert np.isnan(read(path).channels["u"]).nonzero()[0].tolist() == [99]
