"""Every rule has a conversation that breaks it, and one just inside the limit that passes."""

import hashlib
import struct

import pytest

from analyzer.report.review import review
from captures.model import Chunk, Incident, Link, Medium, Notice
from captures.samples import wire
from captures.samples.wire import (
    apdu,
    cola2,
    csb,
    csb_exchange,
    gencp,
    gencp_read,
    gencp_write,
    hsi,
    rbp,
    rtu,
    words,
)
from dissectors import registry
from tests.support import bus, decoded, network, one_wire, rules_of, rx, tx

ASK, ANSWER = rtu(7, 3, words(30, 2)), rtu(7, 3, b"\4\1\2\3\4")
OTHER = rtu(7, 3, words(50, 1))
POLL = tx(ASK), rx(ANSWER)
MAC = bytes.fromhex("020677000001")


def split(step, pause):
    """With a silence after the third byte."""
    return (step[0], step[1][:3], step[2]), (step[0], step[1][3:], pause)


def noticed(notice, data=b""):
    link = Link("bus")
    return decoded([Chunk(link, ASK), Chunk(link, data, notice=notice), Chunk(link, ANSWER[len(data) :])])


def geni(*apdus, to=32, sender=1, start=0x27, pause=20):
    return tx(wire.genibus(start, to, sender, *(apdus or [apdu(2, 0, 29)])), pause)


def geni_reply(*apdus, sender=32, pause=10):
    return rx(wire.genibus(0x24, 1, sender, *(apdus or [apdu(2, 0, 50)])), pause)


def read(number, address, data, pause=20, delay=5):
    return tx(gencp_read(number, address, len(data)), pause), rx(gencp(0, 0x801, number, data), delay)


def write(number, address, value, status=0, pause=20, answer=b"", size=4):
    return tx(gencp_write(number, address, value.to_bytes(size)), pause), rx(
        gencp(status, 0x803, number, answer), 5
    )


def resend(pause=400, flags=0xC000):
    return tx(gencp_read(1, 0, 4, flags), pause)


def file_with_hash(digest):
    entry = bytes(8) + struct.pack(">QQ", 0x30000, 4) + digest + bytes(20)
    return bus(*read(1, 0x1D0, (0x20000).to_bytes(8)), *read(2, 0x20008, entry), *read(3, 0x30000, b"<a/>"))


def session(*steps, timeout=30, **options):
    opening = (
        tx(cola2(0, 1, b"Ox" + bytes([timeout]) + wire.flexstring("t"))),
        rx(cola2(9, 1, b"OA", back=True)),
    )
    return network(*opening, *steps, **options)


def ask(number, question=b"RI\0\4", answer=b"RA\0\4\0\0", pause=20, delay=5, of=9):
    return tx(cola2(of, number, question), pause), rx(cola2(of, number, answer, back=True), delay)


def scan(*steps, ports=(30719, 30718)):
    return network(*steps, medium=Medium.UDP, ports=ports)


def found(delay=500):
    info = wire.device_info("x", "1", bytes(4))
    return tx(wire.scan(0x10, b"\xff" * 6, 1, bytes(8))), rx(wire.scan(0x95, MAC, 1, info), delay)


def set_ip(last=20, mask=0, error=0):
    settings = bytes([192, 0, 2, last, 255, 255, 255, mask, 0, 0, 0, 0, 0])
    return scan(tx(wire.scan(0x11, MAC, 2, settings)), rx(wire.scan(0x91, MAC, 2, words(error, 5, 0))))


def legacy(frame, answer):
    return network(tx(frame(b"sMN SetAccessMode ")), rx(frame(answer)))


def text(body):
    return b"\2" + body + b"\3"


def serial_bus(*steps):
    return bus(tx(csb_exchange(5)), rx(csb_exchange(5)), *steps, baud=19200)


def packet(counter, size=4, **details):
    return csb_exchange(5, counter, bytes([counter + 1]) * size, **details)


def hello(delay=50, mtu=64):
    identity = words(1) + wire.flexstring("a") + wire.flexstring("1")
    return tx(csb(0xAA, b"H")), rx(csb(5, b"D", identity + words(mtu, 0) + b"\x09"), delay)


def set_address(taken):
    identity = words(1) + wire.flexstring("a") + wire.flexstring("1")
    return tx(csb(0xAA, b"A", identity + b"\7")), rx(csb(taken, b"A", identity + bytes([taken])))


def laser(*steps, permission=1):
    defined = tx(rbp(0x42, 1, 4, b"\xff\5")), rx(rbp(1, 0x42, 8, b"\xff\x58POS\0" + bytes([permission])))
    return bus(*defined, *steps)


SET_POSITION = tx(rbp(0x42, 1, 5, b"\5\1\2\3\4"))

# Each case takes `bad`.
CASES = {
    "link.checksum": lambda bad: bus(*POLL, tx(ASK), rx(ANSWER[:4] + bytes([2 + bad]) + ANSWER[5:])),
    "link.checksum-swapped": lambda bad: bus(tx(ASK[:-2] + ASK[:-3:-1] if bad else ASK), rx(ANSWER)),
    "link.cut-off": lambda bad: bus(*POLL, tx(ASK), rx(ANSWER[: 5 if bad else 9]), *POLL),
    "link.flow-control": lambda bad: bus(
        *POLL, tx(ASK), rx(rtu(7, 3, b"\4\1\x13\3\4").replace(b"\x13" * bad, b"")), *POLL
    ),
    "link.line-error": lambda bad: noticed(
        Notice(Incident.LINE_ERROR, "parity error") if bad else None, ANSWER[:2]
    ),
    "link.noise": lambda bad: bus(*POLL, rx(b"\xff" * bad), *POLL),
    "link.line-settings": lambda bad: one_wire(bytes.fromhex("0078f880e0fe1e66") * 4 if bad else ASK),
    "link.second-master": lambda bad: bus(*POLL, (rx if bad else tx)(OTHER)),
    "link.silent-device": lambda bad: bus(*(tx(rtu(8, 3, words(0, 1))), *POLL) * (1 + bad)),
    "link.gap": lambda bad: noticed(Notice(Incident.GAP, "lost") if bad else None),
    "link.echo": lambda bad: bus(tx(ASK), rx(ASK * bad, 0), rx(ANSWER)),
    "link.capture-edge": lambda bad: bus(rx(ANSWER[4:] * bad), *POLL),
    "pair.no-response": lambda bad: bus(*POLL[: 2 - bad], tx(OTHER)),
    "pair.late-response": lambda bad: bus(tx(ASK), *[tx(OTHER)] * bad, rx(ANSWER)),
    "pair.unsolicited": lambda bad: bus(*POLL, *[rx(ANSWER)] * bad),
    "pair.mismatch": lambda bad: bus(tx(OTHER if bad else ASK), rx(ANSWER)),
    "pair.short-timeout": lambda bad: bus(*POLL, tx(ASK), tx(ASK, 9.3 if bad else 9.5)),
    "pair.retry": lambda bad: bus(*[tx(ASK)] * bad, *POLL),
    "decode.malformed": lambda bad: one_wire(rtu(7, 16, words(0, 1 + bad) + b"\2\0\0")),
    "modbus.frame-gap": lambda bad: bus(tx(ASK), rx(ANSWER, 3.6 if bad else 3.7)),
    "modbus.byte-gap": lambda bad: bus(*split(tx(ASK), 1.6 if bad else 1.5)),
    "modbus.broadcast-answered": lambda bad: bus(
        tx(rtu(0, 6, words(1, 2))), *[rx(rtu(7, 6, words(1, 2)))] * bad
    ),
    "modbus.quantity": lambda bad: one_wire(rtu(7, 3, words(0, 125 + bad))),
    "modbus.coil-value": lambda bad: one_wire(rtu(7, 5, words(0, 0xFF00 + bad))),
    "modbus.size": lambda bad: network(tx(wire.mbap(1, 1, 0x41, bytes(252 + bad)))),
    "modbus.exception": lambda bad: one_wire(ASK, rtu(7, 0x83, b"\2") if bad else ANSWER),
    "modbus.reserved-unit": lambda bad: one_wire(rtu(247 + bad, 3, words(0, 1))),
    "modbus.unit-zero": lambda bad: one_wire(rtu(0, 3 if bad else 6, words(0, 1))),
    "genibus.inter-byte": lambda bad: bus(*split(geni(), 1.21 if bad else 1.19)),
    "genibus.inter-telegram": lambda bad: bus(geni(), geni_reply(), geni(pause=2.99 if bad else 3.01)),
    "genibus.reply-delay": lambda bad: bus(geni(), geni_reply(pause=50.01 if bad else 49.99)),
    "genibus.message-pause": lambda bad: bus(geni(start=0x26), geni(pause=49.9 if bad else 50.1)),
    "genibus.connection": lambda bad: bus(
        geni(), geni_reply(), geni(to=254, pause=19_900 if bad else 20_000), geni_reply()
    ),
    "genibus.address": lambda bad: bus(geni(to=255), geni_reply(sender=32 - bad)),
    "genibus.operation": lambda bad: bus(geni(apdu(2 if bad else 4, 2, 1, 1))),
    "genibus.message-answered": lambda bad: bus(geni(start=0x27 - bad), geni_reply()),
    "genibus.refused": lambda bad: bus(geni(), geni_reply(apdu(2, 2 * bad, 29))),
    "genibus.buffer": lambda bad: bus(
        geni(apdu(0, 0, 2)), geni_reply(apdu(0, 0, 20)), geni(apdu(2, 0, *range(14 + bad)))
    ),
    "genibus.bluetooth": lambda bad: bus(geni(sender=248 if bad else 1)),
    "gencp.response-time": lambda bad: bus(
        *read(1, 0x1CC, words(0, 80)), *read(2, 0, bytes(4), delay=80.1 if bad else 79.9)
    ),
    "gencp.one-at-a-time": lambda bad: bus(
        resend(flags=0x4000), tx(gencp_read(2, 0, 4), 299 if bad else 301)
    ),
    "gencp.request-id": lambda bad: bus(*read(1, 0, bytes(4)), *read(2 - bad, 4, bytes(4))),
    "gencp.resend": lambda bad: bus(resend(flags=0x4000), resend(flags=0x4000 if bad else 0xC000)),
    "gencp.baud-confirmation": lambda bad: bus(
        *read(1, 0x1D8, (0x10000).to_bytes(8)),
        *write(2, 0x10004, 2),
        *write(3, 0x10004, 2, pause=251 if bad else 249),
    ),
    "gencp.size": lambda bad: one_wire(gencp_write(1, 0x20000, bytes(1000 + bad))),
    "gencp.reserved": lambda bad: one_wire(gencp_read(1, 0, 4, 0x4000 + bad)),
    "gencp.access": lambda bad: bus(*write(1, 0x1CC if bad else 0x1E8, 5)),
    "gencp.written-length": lambda bad: bus(*write(1, 0x1E8, 5, answer=words(0, 4 - bad))),
    "gencp.capability": lambda bad: bus(*read(1, 0x1C4, (0x800 * bad).to_bytes(8)), *write(2, 0x20000, 5)),
    "gencp.channel": lambda bad: one_wire(gencp(0, 0xC00, 1, bytes(12), channel=1 - bad)),
    "gencp.file": lambda bad: file_with_hash(hashlib.sha1(b"<b/>" if bad else b"<a/>").digest()),
    "gencp.status": lambda bad: bus(*write(1, 0x20000, 5, status=0x8003 * bad)),
    "gencp.retries": lambda bad: bus(resend(flags=0x4000), *[resend()] * (3 + bad)),
    "gencp.heartbeat": lambda bad: bus(
        *write(1, 0x1E8, 900),
        *write(2, 0x1E0, 1, size=8),
        *write(3, 0x204, 1),
        *read(4, 0, bytes(4), 901 if bad else 899),
    ),
    "gencp.id-zero": lambda bad: bus(*write(1 - bad, 0x20000, 5)),
    "gencp.declared-time": lambda bad: bus(*read(1, 0x1CC, words(0, 300 + bad))),
    "gencp.zero-checksum": lambda bad: one_wire(gencp_read(0xB7F3 if bad else 1, 0, 4)),
    "gencp.dialect": lambda bad: bus(*write(1, 0x20000, 5, answer=words(bad, 4))),
    "cola2.response-time": lambda bad: session(*ask(2, delay=1503 if bad else 997)),
    "cola2.command": lambda bad: session(tx(cola2(9, 2, b"QI\0\4" if bad else b"RI\0\4"))),
    "cola2.no-session": lambda bad: session(*ask(2, b"Cx", b"CA") * bad, *ask(3)),
    "cola2.session-id": lambda bad: network(tx(cola2(bad, 1, b"Ox\1\0\0"))),
    "cola2.hub": lambda bad: network(
        tx(cola2(9, 1, b"RI\0\4", (3,))), rx(cola2(9, 1, b"RA\0\4", (3,), back=not bad))
    ),
    "cola2.session-timeout": lambda bad: session(*ask(2, pause=2000 if bad else 1980), timeout=2),
    "cola2.error": lambda bad: session(*ask(2, answer=b"FA\0\3" if bad else b"RA\0\4")),
    "cola2.method-failed": lambda bad: session(
        *ask(2, b"MN SetUserLevel ", b"AN SetUserLevel " + bytes([bad]))
    ),
    "cola2.request-id": lambda bad: session(*ask(2), *ask(3 - bad)),
    "cola2.dialect": lambda bad: session(*ask(2, b"CX" if bad else b"Cx", b"CA")),
    "colascan.port": lambda bad: scan(*found(), ports=(30719, 30718 - bad)),
    "colascan.confirmation": lambda bad: scan(*found(), tx(wire.scan(0x13, MAC, 2), 503 if bad else 497)),
    "colascan.ip-settings": lambda bad: set_ip(mask=0x40 if bad else 0xC0),
    "colascan.reply-delay": lambda bad: scan(*found(1027 if bad else 1021)),
    "colascan.refused": lambda bad: set_ip(error=bad),
    "colascan.dialect": lambda bad: scan(*found(), ports=(30719 - bad, 30718)),
    "colab.error": lambda bad: legacy(wire.colab, b"sFA\0\1" if bad else b"sAN SetAccessMode \1"),
    "colab.method-failed": lambda bad: legacy(wire.colab, b"sAN SetAccessMode " + bytes([1 - bad])),
    "colaa.error": lambda bad: legacy(text, b"sFA 1" if bad else b"sAN SetAccessMode 1"),
    "colaa.method-failed": lambda bad: legacy(text, b"sAN SetAccessMode %d" % (1 - bad)),
    "csb.frame-gap": lambda bad: serial_bus(tx(csb_exchange(5), 1.8 if bad else 1.85)),
    "csb.byte-gap": lambda bad: serial_bus(*split(tx(packet(0)), 0.53 if bad else 0.51)),
    "csb.counter": lambda bad: serial_bus(tx(packet(0)), rx(csb_exchange(5)), tx(packet(1 + bad))),
    "csb.reserved": lambda bad: serial_bus(tx(packet(0, flags=5 if bad else 3))),
    "csb.full": lambda bad: serial_bus(
        tx(packet(0)), rx(csb_exchange(5, flags=3)), tx(packet(1, size=4 * bad))
    ),
    "csb.repeat": lambda bad: serial_bus(tx(packet(0)), rx(csb_exchange(5, flags=0)), tx(packet(bad))),
    "csb.timeout": lambda bad: serial_bus(tx(packet(0)), tx(packet(0, flags=0), 4900 if bad else 5000)),
    "csb.mtu": lambda bad: serial_bus(*hello(), tx(packet(0, size=64 + bad))),
    "csb.refused": lambda bad: serial_bus(*set_address(5 if bad else 7)),
    "csb.address": lambda bad: one_wire(csb_exchange(0xE0 if bad else 0xE1)),
    "csb.scan-slot": lambda bad: serial_bus(*hello(365 if bad else 364)),
    "csb.objection-window": lambda bad: serial_bus(
        tx(csb(0xAA, b"B\6")), tx(csb_exchange(5), 199 if bad else 201)
    ),
    "csb.objection": lambda bad: serial_bus(
        *hello(), tx(csb(0xAA, b"B\1" if bad else b"B\2")), rx(csb(5, b"B\6"))
    ),
    "csb.sync-pause": lambda bad: serial_bus(tx(b"\xff" * 4), tx(csb(0xAA, b"H"), 99 if bad else 101)),
    "csb.tries": lambda bad: serial_bus(*[tx(csb_exchange(5), 5100)] * (3 + bad)),
    "csb.nack": lambda bad: serial_bus(tx(csb_exchange(5, flags=1 - bad))),
    "rbp.escape": lambda bad: one_wire(
        rbp(0x42, 1, 4, b"\xc5" if bad else b"\x45")
        .replace(b"\4\xc5", b"\4\x5e\5")
        .replace(b"\4\x45", b"\4\x5e\x85")
    ),
    "rbp.command": lambda bad: one_wire(rbp(0x42, 1, 0x20 if bad else 4, b"\1")),
    "rbp.echo-length": lambda bad: one_wire(rbp(0x42, 1, 9, b"a" * (100 + bad))),
    "rbp.payload-size": lambda bad: laser(tx(rbp(0x42, 1, 5, b"\5" + b"\1" * (4 - bad)))),
    "rbp.write-accepted": lambda bad: laser(SET_POSITION, rx(rbp(1, 0x42, 3, b"\5")), permission=1 + bad),
    "rbp.read-only": lambda bad: laser(SET_POSITION, permission=1 + bad),
    "rbp.refused": lambda bad: laser(SET_POSITION, rx(rbp(1, 0x42, 0 if bad else 3, b"\5"))),
    "rbp.dialect": lambda bad: one_wire(rbp(0x42, 1, 9, b"a"), rbp(1, 0x42, 10 if bad else 16, b"a")),
    "rbp.interbus": lambda bad: one_wire(rbp(0x42, 1, 6 if bad else 5, b"\1\1")),
    "hsi.tag-format": lambda bad: one_wire(hsi("MK", 0, *((0x424A, 5) if bad else (0x624A, 5, 0)))),
    "hsi.tag-range": lambda bad: one_wire(hsi("MK", 0, 0x4228, 15 + bad)),
    "hsi.reserved": lambda bad: one_wire(hsi("MK", 0x2200 * bad, 0x2200)),
    "hsi.size": lambda bad: one_wire(hsi("PA", *[0x2200] * (1018 + bad))),
    "hsi.order": lambda bad: one_wire(hsi("RS"), hsi("rs", 1), hsi("QQ" if bad else "SZ")),
    "hsi.reset-answered": lambda bad: one_wire(hsi("DR"), hsi("dr") * bad),
    "hsi.error": lambda bad: one_wire(hsi("BL"), hsi("fe", 1, 0x3D01, 0, 0) if bad else hsi("bl")),
    "hsi.download-end": lambda bad: one_wire(hsi("PA", 0x491B, 1), hsi("pa"), hsi("RS" if bad else "DE")),
    "hsi.unknown-tag": lambda bad: one_wire(hsi("MK", 0, 0x2FFF if bad else 0x2200)),
}


def outcome(rule, messages):
    return next(verdict.outcome for verdict in review(messages).verdicts() if verdict.rule.id == rule)


@pytest.mark.parametrize("rule", CASES)
def test_a_rule_fails_and_passes(rule):
    assert [outcome(rule, CASES[rule](bad)) for bad in (True, False)] == ["fail", "pass"]


def test_a_dissector_that_does_not_fail_passes():
    assert outcome("decode.failed", one_wire(ASK)) == "pass"


def test_every_rule_has_a_case():
    assert {*CASES, "decode.failed"} == set(registry.rules())


@pytest.mark.parametrize(("delay", "verdict"), [(2.99, "fail"), (3.01, "pass")])
def test_a_reply_can_be_too_early(delay, verdict):
    assert outcome("genibus.reply-delay", bus(geni(), geni_reply(pause=delay))) == verdict


@pytest.mark.parametrize(("delay", "verdict"), [(26, "cannot tell"), (81, "cannot tell"), (83, "fail")])
def test_a_rule_fails_only_beyond_the_doubt_of_the_clock(delay, verdict):
    assert (
        outcome("genibus.reply-delay", bus(geni(), geni_reply(pause=delay), doubt_ns=16_000_000)) == verdict
    )


def test_a_gap_rule_is_undecided_with_a_clock_that_could_never_fail_it():
    assert outcome("modbus.frame-gap", bus(tx(ASK), rx(ANSWER, 500), doubt_ns=16_000_000)) == "cannot tell"


def test_a_cola2_time_between_the_limits_of_the_two_link_speeds_is_undecided():
    assert outcome("cola2.response-time", session(*ask(2, delay=1200))) == "cannot tell"


@pytest.mark.parametrize(("delay", "verdict"), [(499, "pass"), (501, "fail")])
def test_a_pending_acknowledge_extends_the_time_from_itself(delay, verdict):
    request, answer = read(1, 0, bytes(4), delay=delay)
    assert (
        outcome("gencp.response-time", bus(request, rx(gencp(0, 0x805, 1, words(0, 500)), 200), answer))
        == verdict
    )


def test_a_profile_overrides_a_limit_and_switches_a_rule_off():
    profile = 'version = 1\n[rules]\n"genibus.reply-delay" = { max = "80ms" }\n"genibus.refused" = "off"'
    steps = geni(), geni_reply(apdu(2, 2, 29), pause=70)
    assert rules_of(bus(*steps)) == ["genibus.reply-delay", "genibus.refused"]
    assert rules_of(bus(*steps, profile=profile)) == []


def test_a_recording_that_starts_and_stops_in_mid_exchange_breaks_no_rule():
    messages = bus(rx(ANSWER[3:]), *POLL, tx(ASK), rx(ANSWER[:6]))
    assert set(rules_of(messages)) == {"link.capture-edge"}
    assert rules_of(bus(rx(ANSWER), *POLL, tx(ASK))) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [(lambda b: b & 127 | (b & 127).bit_count() % 2 << 7, "7E1"), (lambda b: b | 128, "7 data bits")],
)
def test_wrong_character_settings_are_named(change, cause):
    (message,) = one_wire(bytes(map(change, b"The quick brown fox jumps over 13 lazy dogs")))
    assert cause in message.findings[0].text
