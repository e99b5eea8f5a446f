import pytest

import analyzer
from captures.samples.wire import counted, rtu, words
from tests.lines import recording
from tests.support import rx, tx


@pytest.fixture
def capture(tmp_path):
    steps = (
        *(tx(rtu(1, 3, words(0, 2)), 0), rx(rtu(1, 3, counted(words(5, 300))), 10)),
        *(tx(rtu(2, 6, words(9, 1))), rx(rtu(2, 0x86, b"\2"), 50)),
        *(tx(rtu(1, 4, words(0, 1))), rx(rtu(1, 4, counted(words(7)))[:-1] + b"\0")),
    )
    return analyzer.read(recording(tmp_path / "a", *steps))


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("modbus", "123456"),
        ("genibus", ""),
        ("modbus.exception", "4"),
        ("modbus.unit == 2", "34"),
        ("modbus.unit ne 0x01", "34"),
        ("modbus.function in {3, 5..6}", "1234"),
        ("modbus.function in {4 6}", "3456"),
        ('modbus.function == "Write Single Register"', "34"),
        ("modbus.function & 4", "3456"),
        ("modbus.register == 300", "2"),
        ("modbus.register > 6 && valid", "2"),
        ("response_time > 40ms", "4"),
        ("response_time <= 0.01", "26"),
        ("time >= 80ms", "456"),
        ("hex contains 01:2c", "2"),
        ('summary contains "Illegal"', "4"),
        ('summary matches "^read (HOLDING|input)"', "125"),
        ("not valid or number == 1 and kind == request", "16"),
        ("!(number < 6)", "6"),
        ('finding.rule == "link.checksum"', "6"),
        ("finding.severity == warning", "4"),
        ('value["holding[1]"] == 300', "2"),
        ("finding.severity in {warning..error}", "46"),
        ('summary matches "= [[:digit:]]+ [[:digit:]]"', "2"),
        ("hex[1] & 0x80", "4"),
        ("modbus.function == 03", "12"),
        ("frame.number == 3", "3"),
    ],
)
def test_what_a_filter_selects(capture, text, numbers):
    assert "".join(str(message.number) for message in capture.filter(text)) == numbers


@pytest.mark.parametrize(
    ("text", "column", "said"),
    [
        ("modbus.functon == 3", 1, "modbus.function"),
        ("modbus && modbus.unit == ", 25, ""),
        ('modbus.unit == "many"', 16, "many"),
        ('summary matches "("', 17, ""),
        ("modbus.function == 016", 20, "16, 14 or 0x16"),
        ("__import__('os')", None, ""),
        ("(" * 5000 + "modbus" + ")" * 4999, None, ""),
        ("not " * 5000 + "modbus", None, ""),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_mistake_is_shown_where_it_is(capture, text, column, said):
    with pytest.raises(analyzer.FilterError, match=said or None) as caught:
        capture.filter(text)
    assert column in (None, caught.value.column)
