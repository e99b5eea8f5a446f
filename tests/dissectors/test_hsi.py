"""HSI: the specification's worked examples, and what real devices do beside them."""

import pytest

from captures.samples.wire import hsi
from tests.support import one_wire, rules_of, values_of


@pytest.mark.parametrize("order", ["little", "big"])
def test_hsi_has_five_tag_formats_nested_in_either_order(order):
    inner = (0x2200, 0x4229, 22, 0x624A, 0x86A0, 1, 0x8247, 2, 0x6241, 0)
    (message,) = one_wire(hsi("pk", 0xA209, len(inner) + 2, 0xA201, len(inner), *inner, order=order))
    assert values_of(message) == {
        "USE_WHITECONTROL": 1,
        "SET_GAMMAVALUE": 2.2,
        "SET_INTEGRATION_TIME_IN_NS": (100000, "ns"),
        "COMMENT": "Ab",
    }
    assert (message.fields["hsi.format"], message.fields["hsi.byte_order"]) == (
        ["CONT", "CONT", "BIN", "SHORT", "LONG", "VAR"],
        order,
    )


def test_hsi_examples():
    assert [
        one_wire(frame)[0].fields["hsi.name"]
        for frame in ("535201000000000000005452", "525300010000000000005254")
    ] == ["RS"] * 2
    (message,) = one_wire(
        hsi("MK", 0, 0x4319, 1536, 0x8701, 2, 0x6241, 3, 0x4414, 0x1000, 0x8305, 3, 30, 59, 11)
    )
    assert [value.value for value in message.values] == [1.5, "Ab", 3, 1, 0.3, 0.59, 0.11]
    messages = one_wire(
        hsi("WR", 0), hsi("fe", 1, 0xF701, 0, 8, 0x41, 3, 0x1C0, 0x4D4B), hsi("UI"), hsi("ui", 0x4D42, 7)
    )
    assert [messages[1].fields[f"hsi.{name}"] for name in ("error", "error_class", "error_order")] == [
        [0xF7, 0x41],
        [1, 3],
        ["MK"],
    ]
    assert messages[3].files[0][:2] == ("image.bmp", b"BM\7\0")


@pytest.mark.parametrize(
    ("tag", "broken"),
    [
        ((0x82B9, 2, 40, 100), []),
        ((0x82B9, 2, 41, 100), ["hsi.tag-range"]),
        ((0x8315, 7, 1, 255, 0, 0, 0, 0, 2001), ["hsi.tag-range"]),
        ((0x8266, 16, *[1] * 16), []),
        ((0x8266, 17, *[1] * 17), ["hsi.size"]),
        ((0x6323, 5, 0), []),
    ],
)
def test_members_have_ranges_and_some_tags_a_greatest_size(tag, broken):
    assert rules_of(one_wire(hsi("MK", 0, *tag))) == broken


@pytest.mark.parametrize(
    ("word", "shown"), [(0xFFD, "no data"), (0xFFFD, "not available"), (0xFFC, "4092 mm/s")]
)
def test_the_special_speeds_are_taken_in_both_spellings(word, shown):
    assert shown in one_wire(hsi("ms", 0x4393, word))[0].summary
