"""The session rules, with no socket and no clock."""

import os
import random

import pytest

from pricetime.clients.fix import session as rules
from pricetime.clients.fix.codec import Parser
from pricetime.clients.fix.history import History, Numbers
from pricetime.clients.fix.logon import BadLogon, read_logon
from pricetime.clients.fix.session import Session, State
from pricetime.clients.fix.times import Moment
from tests.clients.fix.engines import validate
from tests.clients.fix.peers import sealed, split, utc

rounds = pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_ROUNDS", "1"))))
START_S = 1_700_000_000
NOW = utc(START_S)
ORDER = f"54=1|55=X|60={NOW}|40=1"
LOGON = f"35=A|34=1|49=C|52={NOW}|56=G|98=0|108=30"


def parse(content, begin="FIX.4.4"):
    parser = Parser()
    parser.receive(sealed(content, begin))
    return parser.read()


class Script:
    def __init__(self, logon=LOGON, history=None, reset=False):
        self.time_s, self.delivered = 0, []
        self.history = history or History(Numbers(), lambda _: [])
        logon = read_logon(parse(logon), "G", self.now)
        self.session = Session("G", logon, self.history, self.now, reset)

    @property
    def now(self):
        return Moment(int((START_S + self.time_s) * 10**9), self.time_s)

    def raw(self, content, begin="FIX.4.4"):
        message = self.session.receive(parse(content, begin), self.now)
        while message or (message := self.session.next_message(self.now)):
            self.delivered.append(message.fields.get(11))
            message = None
        return self

    def send(self, kind, seq, fields=""):
        header = f"35={kind}|34={seq}|49=C|52={utc(START_S + self.time_s)}|56=G"
        return self.raw(f"{header}|{fields}".rstrip("|"))

    def wait(self, time_s, **options):
        self.time_s += time_s
        self.session.tick(self.now, **options)
        return self

    def report(self, name):
        self.session.outbox.send("9", report(name), self.now)

    def take(self):
        data = b""
        while self.session.outbox:
            data += self.session.outbox.take(self.now)
        return split(data)[0]

    def expect(self, *wanted):
        """All that has been sent since the last call."""
        sent = self.take()
        assert len(sent) == len(wanted), [message.text for message in sent]
        for message, fields in zip(sent, wanted, strict=True):
            validate(message).must(fields)
        return self


def report(name):
    return f"37=1|11={name}|41=a|39=0|434=1|".replace("|", "\x01")


@pytest.fixture
def script():
    return Script().expect("35=A|34=1|49=G|56=C|98=0|108=30|141=")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("35=A", "35=0", "must be a Logon"),
        ("56=G", "56=H", "TargetCompID must be G"),
        (NOW, utc(START_S - 121), "SendingTime"),
        (NOW, "20230230-00:00:00", "SendingTime"),
        ("98=0", "98=1", "EncryptMethod"),
        ("108=30", "108=-1", "HeartBtInt"),
        ("|108=30", "", "tag 108"),
        ("34=1|49=C", "34=2|49=C", "MsgSeqNum must be 1"),
    ],
)
def test_a_bad_logon_is_refused_with_its_cause(old, new, cause):
    with pytest.raises(BadLogon, match=cause):
        Script(LOGON.replace(old, new) + "|141=Y")


def test_numbers_go_on_from_one_connection_to_the_next_unless_they_are_reset(script):
    script.send("5", 2).expect("35=5|34=2")
    assert script.session.state is State.CLOSED
    Script(LOGON.replace("34=1", "34=3"), script.history).expect("35=A|34=3")
    low = Script(LOGON, script.history).expect("35=5|34=4")
    assert low.session.state is State.CLOSED
    Script(LOGON + "|141=Y", script.history).expect("35=A|34=1|141=Y")
    Script(LOGON, script.history, reset=True).expect("35=A|34=1|141=")


def test_a_live_session_can_be_reset_but_not_logged_on_again(script):
    script.send("A", 2, "98=0|108=30").expect("35=3|45=2")
    script.send("0", 9).expect("35=2|7=3")
    script.send("A", 1, "98=0|108=5|141=Y").expect("35=A|34=1|108=5|141=Y")
    script.send("1", 2, "112=a").expect("35=0|34=2|112=a")


def test_what_was_never_sent_comes_after_a_reset_under_new_numbers(script):
    script.report("seen")
    script.history.add_unsent("9", NOW, report("missed"))
    again = Script(LOGON, script.history, reset=True).expect("35=A", "34=2|11=missed|97=Y|43=")
    again.send("2", 2, "7=1|16=0").expect("35=4|36=2", "34=2|11=missed|43=Y")
    Script(LOGON, script.history, reset=True).expect("35=A")


def test_a_gap_is_asked_for_once_and_messages_are_delivered_in_order(script):
    script.send("D", 4, f"11=c|{ORDER}").send("D", 5, f"11=d|{ORDER}").expect("35=2|7=2|16=0")
    for seq, name in enumerate("abcd", 2):
        script.send("D", seq, f"43=Y|122={NOW}|11={name}|{ORDER}")
    assert script.expect().delivered == list("abcd")
    script.send("0", 8).expect("35=2|7=6|16=0")


def test_a_logon_that_is_ahead_is_answered_and_then_the_gap_is_asked_for():
    script = Script(LOGON.replace("34=1", "34=3")).expect("35=A", "35=2|7=1|16=0")
    script.send("4", 1, "43=Y|123=Y|36=3").send("1", 4, "112=a").expect("35=0|112=a")


def test_a_logon_that_says_what_it_expects_needs_no_resend_request(script):
    script.report("missed")
    ahead = Script(LOGON.replace("34=1", "34=4") + "|789=2", script.history)
    ahead.expect("35=A|34=3|789=2", "34=2|43=Y|11=missed", "35=4|34=3|36=4")
    ahead.send("4", 2, "43=Y|123=Y|36=5").send("1", 5, "112=a").expect("35=0|34=4")
    Script(LOGON.replace("34=1", "34=6") + "|789=5", script.history).expect("35=A|34=5|789=7")
    wrong = Script(LOGON.replace("34=1", "34=7") + "|789=9", script.history).expect("35=5")
    assert wrong.session.state is State.CLOSED


def test_a_client_may_fill_a_gap_before_it_answers_a_logout(script):
    script.report("missed")
    script.session.log_out("the end", script.now)
    script.take()
    script.send("2", 2, "7=2|16=0").expect("34=2|43=Y|11=missed", "35=4|34=3|36=4")
    assert script.send("5", 3).expect().session.state is State.CLOSED
    assert script.history.numbers.next_in == 4


def test_a_logout_and_a_resend_request_are_answered_during_a_gap(script):
    script.send("2", 5, "7=1|16=0").expect("35=4|34=1|36=2", "35=2|7=2")
    script.send("4", 2, "123=Y|36=5").send("1", 6, "112=a").expect("35=0|112=a")
    script.send("0", 9).send("5", 10).expect("35=2|7=7", "35=5")
    assert script.history.numbers.next_in == 7


def test_messages_beyond_the_room_behind_a_gap_come_with_the_resend(script):
    count = 2 * rules.MAX_EARLY_BYTES // 100
    for seq in range(3, count):
        script.send("D", seq, f"11={seq}|{ORDER}")
    script.expect("35=2|7=2").send("0", 2)
    assert 0 < len(script.delivered) < count // 2
    for seq in range(3, count):
        script.send("D", seq, f"43=Y|122={NOW}|11={seq}|{ORDER}")
    assert script.expect().delivered == [str(seq) for seq in range(3, count)]


def test_a_resend_that_never_comes_ends_the_session():
    script = Script(LOGON.replace("108=30", "108=0")).send("0", 5).expect("35=A", "35=2")
    script.wait(rules.GAP_WAIT_S - 1).expect().wait(1).expect("35=5")


def test_a_resend_repeats_reports_and_fills_the_gaps_between(script):
    script.report("a")
    script.send("1", 2, "112=x").send("1", 3, "112=y")
    script.report("b")
    script.send("1", 4, "112=z").take()
    script.wait(5).send("2", 5, "7=1|16=0").expect(
        "35=4|34=1|43=Y|123=Y|36=2",
        f"35=9|34=2|43=Y|122={NOW}.000|52={utc(START_S + 5)}.000|11=a",
        "35=4|34=3|36=5",
        "35=9|34=5|11=b",
        "35=4|34=6|36=7",
    )
    script.send("2", 6, "7=2|16=3").expect("34=2|11=a", "35=4|34=3|36=4")
    script.send("2", 7, "7=6|16=999999").expect("35=4|34=6|36=7")
    script.send("2", 8, "7=99|16=0").send("2", 9, "7=3|16=2").expect("371=7", "371=16")


def test_a_long_resend_comes_in_pieces_and_before_newer_messages(script):
    for name in range(2000):
        script.report(name)
    script.take()
    script.send("2", 2, "7=2|16=0").report("new")
    first = split(script.session.outbox.take(script.now))[0]
    assert len(first) < 1000
    assert [each[11] for each in first + script.take()] == [*map(str, range(2000)), "new"]


def test_a_sequence_reset_moves_only_forward(script):
    script.send("4", 0, "36=9").send("4", 0, "36=9").expect()
    script.send("4", 0, "36=8").expect("35=3|45=0|371=36|372=4|373=5")
    script.send("4", 9, "123=Y|36=9").expect("35=3|45=9|373=5")
    script.send("4", 3, "43=Y|123=Y|36=50").send("1", 10, "112=a").expect("35=0")


def test_a_duplicate_is_ignored_only_if_it_says_that_it_is_one(script):
    script.send("D", 2, f"11=a|{ORDER}").send("D", 2, f"43=Y|122={NOW}|11=a|{ORDER}").expect()
    script.send("D", 2, f"43=Y|11=a|{ORDER}").expect("35=3|371=122|373=1")
    script.send("D", 3, f"43=Y|11=b|{ORDER}").expect("35=3|371=122|373=1")
    script.send("D", 3, f"11=b|{ORDER}").expect("35=5")
    assert (script.delivered, script.session.state) == (["a"], State.CLOSED)


@pytest.mark.parametrize(
    ("content", "reject"),
    [
        (f"35=D|34=2|49=X|52={NOW}|56=G|999=", "371=49|372=D|373=9"),
        (f"35=0|34=7|49=C|52={utc(0)}|56=X", "371=56|373=9"),
        (f"35=0|34=2|49=C|52={utc(START_S + 121)}|56=G", "371=52|373=10"),
        (f"35=0|34=1|49=C|52={NOW}|56=G|43=Y|122={utc(START_S + 1)}", "371=122|373=10"),
        (f"35=0|49=C|52={NOW}|56=G", None),
    ],
)
def test_a_bad_header_ends_the_session(script, content, reject):
    script.raw(content).expect(*[f"35=3|{reject}"] * bool(reject), "35=5")
    script.send("D", 3, f"11=a|{ORDER}").wait(rules.LOGOUT_WAIT_S / 2).expect()
    assert (script.delivered, script.session.state) == ([], State.LEAVING)
    assert script.wait(rules.LOGOUT_WAIT_S).expect().session.state is State.CLOSED


def test_another_version_is_logged_out_and_the_answer_closes_the_session(script):
    script.raw(f"35=0|34=2|49=C|52={NOW}|56=G", "FIX.4.2").expect("35=5")
    assert script.send("5", 3).expect().session.state is State.CLOSED


def test_a_rejected_message_counts_and_is_answered_along_its_route(script):
    script.raw(f"35=0|34=2|49=C|52={utc(START_S - 120)}|56=").expect("35=3|45=2|371=56|373=4")
    script.send("D", 3, "115=firm|116=|145=desk|11=a").expect("35=3|128=firm|129=|144=desk")
    script.send("8", 4, "128=firm|37=a").expect("35=j|45=4|372=8|380=3|115=firm")
    script.send("ZZ", 5).expect("35=3|372=ZZ|373=11")
    script.send("U7", 6, "5001=a").expect("35=j|372=U7|380=3")
    script.send("3", 7, "45=1").send("1", 8, "112=a").expect("35=0")


def test_silence_brings_heartbeats_a_test_request_and_the_end(script):
    script.wait(29.9).expect().wait(0.2).expect("35=0|112=")
    script.wait(5.8).expect().wait(0.2).expect("35=1")
    script.send("0", 2).wait(36.1).expect("35=1")
    script.wait(35.8).expect("35=0").wait(0.3).expect("35=5")
    assert script.session.state is State.CLOSED


def test_a_client_is_not_blamed_for_a_silence_of_the_gateway_s_making(script):
    script.wait(500, is_listening=False).expect("35=0")
    script.wait(500).expect("35=1").wait(1).expect()


@rounds
def test_fuzz_any_messages_get_only_valid_answers_in_sequence(seed):
    draw, kinds = random.Random(seed), set()
    tags = [7, 16, 34, 36, 43, 49, 52, 56, 98, 108, 112, 115, 122, 123, 141, 386, 336, 11, 0, 9999]
    values = ["", "0", "1", "3", "-1", "Y", "N", NOW, "20230230-00:00:00", "9" * 30, "x" * 300]
    bodies = {"1": "112=a", "2": "7=1|16=0", "4": "36=5|123=Y", "A": "98=0|108=1|141=Y"}
    for _ in range(150):
        script, next_out = Script(), 1
        while script.session.is_active and script.time_s < 200:
            kind = draw.choice("0011122234458ADDZ*")
            more = [f"{draw.choice(tags)}={draw.choice(values)}" for _ in range(draw.randint(0, 2))]
            seq = script.history.numbers.next_in + draw.choice([0] * 20 + [-1, 1, 3])
            script.send(kind, seq, "|".join(filter(None, [bodies.get(kind), *more])))
            for message in script.wait(draw.randint(0, 9)).take():
                kinds.add(validate(message)[35])
                if 43 not in message:
                    assert int(message[34]) == (1 if message[35] == "A" else next_out)
                    next_out = int(message[34]) + 1
    assert kinds >= set("02345Aj")
