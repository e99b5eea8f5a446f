"""A plug-in is plain Python on top of a core that may be compiled. All that it overrides must count in both."""

import pickle
from dataclasses import replace

import pytest

from captures.model import Chunk, Incident, Link, Notice
from dissectors import Frame, Kind, registry
from dissectors.core.decoder import Decoder
from docs.examples.thermo import PROTOCOL, Telegram, ThermoConversation, ThermoFramer
from tests.support import rules_of

READ, REPLY = bytes.fromhex("a55a01000001"), bytes.fromhex("a55a8000c848")
GAP = Notice(Incident.GAP, "lost")


def decoded(*pieces, **changes):
    protocol, link = replace(PROTOCOL, **changes), Link("wire")
    chunks = [Chunk(link, b"", notice=each) if each is GAP else Chunk(link, each) for each in pieces]
    return list(Decoder(replace(registry.setup(), known=[protocol])).decode(chunks))


def with_frames(frame):
    return {"framers": [type("Framer", (ThermoFramer,), {"build": frame})()]}


def test_a_failing_dissector_is_a_finding_and_keeps_the_bytes():
    class Failing(ThermoConversation):
        def follow(self, telegram, before):
            raise ZeroDivisionError

    messages = decoded(READ, conversation=Failing)
    assert (rules_of(messages), messages[0].data) == (["decode.failed"], READ)


def test_a_frame_comes_back_from_disk_with_its_own_attributes():
    _, reply = pickle.loads(pickle.dumps(decoded(READ, REPLY)))
    assert (reply.degrees, reply.kind, reply.request.number) == (20, Kind.RESPONSE, 1)
    assert reply.summary == "Reply (128) temperature = 20 °C"


def test_the_core_calls_a_frames_own_methods_and_properties():
    class Contrary(Telegram):
        def mismatch(self, request):
            return "never right"

        @property
        def values(self):
            return []

    reply = decoded(READ, REPLY, **with_frames(Contrary))[1]
    assert ([each.text for each in reply.findings], reply.summary) == (["never right"], "Reply (128)")


def test_the_core_sees_what_a_frame_sets_on_itself():
    class Unanswered(Telegram):
        def __init__(self, wire):
            super().__init__(wire)
            self.expects_response = False

    assert "pair.no-response" in rules_of(decoded(READ, READ))
    assert rules_of(decoded(READ, READ, **with_frames(Unanswered))) == []


@pytest.mark.parametrize("default", [False, property(lambda self: False)])
def test_a_class_default_for_such_an_attribute_is_refused_with_the_remedy(default):
    mixin = type("Quiet", (), {"expects_response": default})
    for bases, body in ((Frame,), {"expects_response": default}), ((mixin, Frame), {}):
        with pytest.raises(
            TypeError, match="Quiet defines expects_response in its class; set it on each frame"
        ):
            type("Quiet", bases, body)


def test_a_framer_may_be_set_up_by_its_instance():
    class Requests(ThermoFramer):
        def __init__(self, command):
            self.starts = b"\xa5\x5a" + command

    assert [each.protocol for each in decoded(READ, REPLY, framers=[Requests(b"\1")])] == ["thermo", None]


def test_the_core_calls_a_conversations_own_methods():
    calls = []

    class Attentive(ThermoConversation):
        host = "panel"

        def interrupt(self):
            calls.append("interrupt")
            super().interrupt()

        def close(self, notice, hung_up):
            calls.append("close")

    assert decoded(READ, GAP, conversation=Attentive)[0].source == "panel"
    assert calls == ["interrupt", "close"]


@pytest.mark.parametrize(
    ("method", "seen"),
    [
        ("__init__", lambda message: message.protocol is None),
        ("describe", lambda message: message.summary == REPLY.hex(" ")),
        ("read_values", lambda message: message.values == []),
        ("dissect", lambda message: "The dissector failed" in message.tree().children[0].text),
    ],
)
def test_a_frame_that_raises_costs_only_its_own_output(method, seen):
    failing = type("Failing", (Telegram,), {method: lambda *_: 1 / 0})
    (message,) = decoded(REPLY, **with_frames(failing))
    assert seen(message)
    assert message.data == REPLY
