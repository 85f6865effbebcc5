from fractions import Fraction

import pytest

import bifkit as bk
from bifkit.validation.claims.printed import Printed


def grade(text, true, error="0"):
    true, error = Fraction(true), Fraction(error)
    return Printed.read(text, "it").grade((true - error, true + error))


@pytest.mark.parametrize(
    ("text", "true", "verdict"),
    [
        ("0.16234", "0.1623486", "confirmed"),
        ("0.16235", "0.1623486", "confirmed"),
        ("0.16233", "0.1623486", "close"),
        ("0.16236", "0.1623486", "close"),
        ("0.1626", "0.1623486", "refuted"),
        ("-0.16234", "-0.1623486", "confirmed"),
        ("−0.16233", "-0.1623486", "close"),
        ("0.16", "-0.16", "refuted"),
        ("0.3", "0.27", "confirmed"),
        ("0.30", "0.27", "refuted"),
        ("0.23", "0.24", "refuted"),
        ("1.6e-4", "0.000169", "refuted"),
        ("1.60e-4", "0.0001609", "confirmed"),
        ("0.1", "0.199", "refuted"),
        ("0.0016", "0.00166", "refuted"),
        ("100", "100.9", "confirmed"),
        ("0", "0.3", "refuted"),
        ("0", "1e-30", "refuted"),
        ("1", "1.4", "refuted"),
        ("1", "1.0005", "close"),
        ("1.0", "1.04", "confirmed"),
        ("2", "2.4", "confirmed"),
        ("2", "2.6", "refuted"),
        ("0.00", "0.007", "refuted"),
        ("0.00", "-0.004", "confirmed"),
        ("4/3", "4/3", "confirmed"),
        ("4/3", "1.3333", "close"),
    ],
)
def test_the_digits_set_the_tolerance(text, true, verdict):
    assert grade(text, true) == (verdict, True)


def test_a_span_across_a_boundary_is_never_firm():
    assert grade("0.3", "0.25", "1e-20") == ("confirmed", False)
    assert grade("0.231", "0.232", "1e-20") == ("refuted", False)
    assert grade("0.123456789", "0.123456789", "1e-7") == ("undecided", False)
    assert grade("0", "0", "1e-4") == ("undecided", False)
    assert grade("1", "1", "1e-20") == ("confirmed", False)


@pytest.mark.parametrize("text", [0.3, 3, "", "nan", "1e999999", "0,3", "1/0", "9" * 999])
def test_what_is_no_printed_number_is_refused(text):
    with pytest.raises(bk.InputError):
        Printed.read(text, "it")
