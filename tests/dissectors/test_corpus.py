"""Other people's recordings and telegrams, with the answers that come with them."""

import json
import re
import tomllib
from collections import Counter

import pytest

import analyzer
from tests.support import near, one_wire, rules_of

pytestmark = pytest.mark.filterwarnings("ignore::analyzer.CaptureWarning")


def test_every_case_holds(corpus):
    for case in tomllib.loads((corpus / "cases.toml").read_text("utf-8"))["case"]:
        channels = case["args"][1].split(",") if "args" in case else ()
        messages = list(analyzer.read(corpus / case["file"], channels=channels))
        measured = {
            "valid": dict(Counter(m.protocol for m in messages if m.valid and m.kind != "echo")),
            "answered": len({m.request.number for m in messages if m.request}),
            "errors": sum(f.rule.severity == "error" for m in messages for f in m.findings),
        }
        assert case | measured == measured | case
        assert set(case.get("present", ())) <= set(rules_of(messages)) - set(case.get("absent", ())), case
        assert not set(case.get("absent", ())) & set(rules_of(messages)), case
        values = [value for message in messages for value in message.values]
        for wanted, *unit in case.get("values", ()):
            assert any(v.value == near(wanted, 1e-3) and unit in ([], [v.unit]) for v in values), case


def vectors(corpus, name):
    return [json.loads(line) for line in (corpus / f"vectors/{name}.jsonl").read_text("utf-8").splitlines()]


def test_genibus_vectors_have_the_apdus_that_their_meaning_states(corpus):
    for vector in vectors(corpus, "genibus"):
        (message,) = one_wire(vector["hex"])
        assert (message.valid, message.kind == "request") == (True, vector["direction"] == "request")
        stated = re.findall(r"class (\d+) (GET|SET|INFO|ok)(?: (\[.*?\]))?", vector["meaning"])
        for apdu, (number, word, data) in zip(message.apdus, stated, strict=True):
            assert (apdu.data_class, apdu.code) == (int(number), {"SET": 2, "INFO": 3}.get(word, 0))
            assert not data or list(message.data[apdu.start : apdu.end]) == json.loads(data)


MEANINGS = {
    "cola": {
        "OX open session": ["timeout 30 s"],
        "session 0x2d6c2733": ["0x2D6C2733"],
        "receiver 192.168.0.50": [
            "receiver = 192.168.0.50",
            "port = 50000",
            "every_nth_scan = 40",
            "start_angle = -10 °",
            "features = 63",
        ],
        "result 0": ["activated"],
        "16419087": ['SerialNumber = "16419087/16401638"'],
        "RA 28": [
            "modified_date = 2017-05-22",
            "transferred_time = 12:14:11.706",
            "a3 89 54 9e",
            "f5 ee 1a 48",
        ],
        "RA 15": ["normal operation"],
        "RA 362": ["37.3 °C"],
        "RI 179": ["LatestMeasurement0"],
        "MI 14": ["FindMe", "5 s"],
        "client 192.168.0.126": ["192.168.0.126", "255.255.255.0"],
        "0x90": ["00:06:77:22:48:83", "TiM5xx", "16300542"],
        "pythonDevice": ['"pythonDevice"'],
        "LE FlexString": ['"Ex"', "timeout 5 s"],
        "level 3": ["authorized client", str(0xF4724744)],
        "MRS1xxxx": ['name = "MRS1xxxx"', '"1.0.0.0R"'],
        "error 0x0004": ["LOCALCONDITIONFAILED"],
        "WITHOUT trailing": ["SetActiveApplications"],
        "SetAccessMode 3": ["authorized client"],
        "1.5.1.115R": ['FirmwareVersion = "1.5.1.115R"'],
        '"ML20"': ['"ML20"', '"1.110"'],
        "NO leading blank": ["Read DeviceIdent"],
    },
    "u3v": {
        "0x10004": ["0x00010004 (4 bytes)", "65306"],
        "INVALID_ADDRESS": ["INVALID_ADDRESS"],
        "generic error": ["failed: ERROR"],
        "full 64-bit": ["0x4C525443CC000900"],
        "manufacturer name": ["ManufacturerName"],
        "FLIR": ["46 4c 49 52"],
    },
}


@pytest.mark.parametrize("name", MEANINGS)
def test_vectors_decode_alone_to_their_meaning(name, corpus):
    unused = set(MEANINGS[name])
    for vector in vectors(corpus, name):
        (message,) = one_wire(vector["hex"])
        protocol = vector.get("protocol", "gencp").replace("scan", "colascan")
        assert (message.protocol, message.valid, message.kind == "request") == (
            protocol,
            True,
            vector["direction"].endswith("device"),
        )
        shown = "\n".join([message.summary, *(node.text for _, node in message.tree().walk())])
        for clue, texts in MEANINGS[name].items():
            if clue in vector["meaning"] and (clue != "LE FlexString" or "Ox" in vector["meaning"]):
                unused.discard(clue)
                assert [text for text in texts if text not in shown] == []
    assert not unused


def test_the_genicam_file_of_a_real_camera(corpus):
    files = [file for message in analyzer.read(corpus / "public/basler-u3v.pcapng") for file in message.files]
    assert [(len(file.data), file.remark) for file in files] == [
        (37568, "SHA-1 as in the manifest"),
        (414057, "unpacked"),
    ]
