import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import islice

import pytest
from nats.js import JetStreamContext

from loadtest.proxy import Proxy
from pricetime.cli.nodes import Nodes, free_ports
from pricetime.server.journal import Deposed, JournalError
from pricetime.server.journal.codec import Encoder
from pricetime.server.journal.formats import Kind
from pricetime.server.journal.nats import journal as journal_module
from tests.server.journal.logs import (
    FUZZ_ROUNDS,
    checksummed,
    joined,
    leading,
    logged,
    mangled,
    noise,
    orders,
)
from tests.venues import eventually

NEVER_S = 3600
BUCKET = "OBJ_{}-snapshots"


@pytest.fixture
def proxy(node):
    with closing(Proxy(node.ports[0])) as proxy:
        yield proxy


@pytest.fixture
def background():
    pool = ThreadPoolExecutor()
    yield pool.submit
    pool.shutdown(wait=False)


def ask(journal, question):
    return journal.stream.link.insist(question)


def change(journal, stream="{}", **limits):
    config = ask(journal, lambda js: js.stream_info(stream.format(journal.stream.name))).config
    ask(journal, lambda js: js.update_stream(config, **limits))


def publish(journal, *messages):
    for message in messages:
        ask(journal, lambda js, data=bytes(message): js.publish(journal.stream.subject, data))


def test_commands_come_back_from_any_position_even_inside_a_split_append(join, caplog):
    batches = [orders(1), noise(40_000), orders(7), orders(131_072), orders(2)]
    primary = leading(join(lease_s=NEVER_S))
    assert "one replica" in caplog.text
    for batch in batches:
        primary.append(batch)
    for position in (0, 1, 2, 30_000, 40_001, 40_008, sum(map(len, batches))):
        assert logged(join, position) == joined(batches)[position * 64 :]


def test_a_clean_stop_hands_over_without_waiting_for_the_lease(join, background):
    primary = leading(join(lease_s=NEVER_S))
    standby = background(joined, join(lease_s=NEVER_S).follow(0))
    primary.append(orders(3))
    primary.close()
    assert standby.result() == orders(3).tobytes()


def test_a_primary_that_resigns_hands_over_and_stores_nothing_more(join, background):
    primary = leading(join(lease_s=NEVER_S))
    standby = background(joined, join(lease_s=NEVER_S).follow(0))
    primary.append(orders(3))
    primary.resign()
    for step in (primary.check, lambda: primary.append(orders(1))):
        with pytest.raises(Deposed, match="given up"):
            step()
    assert standby.result() == orders(3).tobytes()


def test_a_primary_that_stops_vouching_for_itself_hands_over(join, background, monkeypatch):
    monkeypatch.setattr(journal_module, "UNVOUCHED_S", 0.1)
    primary = leading(join(lease_s=0.1))
    standby = background(leading, join(lease_s=NEVER_S))
    primary.vouch()
    standby.result(30).append(orders(1))
    with pytest.raises(Deposed, match="given up"):
        primary.check()


def test_a_standby_that_resigns_never_claims(join):
    standby = join()
    standby.resign()
    with pytest.raises(Deposed):
        leading(standby)
    assert standby.stream.state().messages == 0


@pytest.mark.parametrize("read_only", [False, True])
def test_a_server_is_in_trouble_while_it_is_cut_off(
    join, proxy, background, monkeypatch, read_only
):
    monkeypatch.setattr(journal_module, "OUT_OF_TOUCH_S", 0.5)
    join()
    server = join(proxy.url, read_only=read_only)
    following = background(leading, server)
    if not read_only:
        following.result()
    eventually(lambda: not server.trouble())
    proxy.cut()
    assert "NATS" in eventually(server.trouble)
    proxy.restore()
    eventually(lambda: not server.trouble())


def test_an_idle_primary_keeps_its_lease(join):
    primary = leading(join(lease_s=0.1))
    # Far more beats go by than a lease holds.
    assert len(list(islice(join(lease_s=2.0).follow(0), 120))) == 120
    primary.append(orders(1))


def test_a_reader_never_claims(join):
    leading(join()).close()
    reader = join(read_only=True, lease_s=0.01)
    assert len(list(islice(reader.follow(0), 4))) == 4
    with pytest.raises(JournalError, match="not open for writing"):
        reader.append(orders(1))


def test_of_several_standbys_exactly_one_takes_over(join, background):
    standbys = [join(lease_s=NEVER_S) for _ in range(4)]
    following = [background(leading, standby) for standby in standbys]
    (winner,), losers = wait(following, return_when="FIRST_COMPLETED")
    winner.result().append(orders(1))
    for standby in standbys:
        if standby is not winner.result():
            standby.close()
    assert all("closed" in str(loser.exception()) for loser in losers)


def test_a_paused_primary_can_never_append_again(join):
    paused = leading(join(lease_s=NEVER_S))
    paused.append(orders(1, 1))
    leading(join(lease_s=0.05)).append(orders(1, 2))
    for step in (
        lambda: paused.append(orders(1, 3)),
        lambda: paused.append(orders(1)),
        paused.check,
    ):
        with pytest.raises(Deposed):
            step()
    paused.close()
    assert logged(join) == joined([orders(1, 1), orders(1, 2)])


def test_an_append_held_up_by_a_cut_link_is_fenced_out(join, proxy, background):
    old = leading(join(proxy.url, lease_s=NEVER_S))
    proxy.cut()
    late = background(old.append, orders(1, 1))
    leading(join(lease_s=0.05)).append(orders(1, 2))
    proxy.restore()
    assert isinstance(late.exception(), Deposed)
    assert logged(join) == orders(1, 2).tobytes()


def test_an_idle_primary_learns_that_it_was_deposed(join, proxy):
    old = leading(join(proxy.url))
    proxy.cut()
    leading(join())
    proxy.restore()
    with pytest.raises(Deposed):
        while True:
            old.check()
            time.sleep(0.01)


def test_an_append_whose_answer_is_lost_is_stored_once(join, proxy, background, caplog):
    primary = leading(join(proxy.url, lease_s=NEVER_S))
    caplog.clear()
    proxy.inward.clear()
    append = background(primary.append, orders(2, 1))
    while "waiting for" not in caplog.text:
        time.sleep(0.05)
    assert not append.done()
    proxy.restore()
    append.result()
    primary.append(orders(1, 2))
    assert logged(join) == joined([orders(2, 1), orders(1, 2)])


def test_a_stored_append_is_left_to_the_new_primary_to_answer(join, proxy, background):
    old = leading(join(proxy.url, lease_s=2.0))
    proxy.inward.clear()
    append = background(old.append, orders(1))
    leading(join(lease_s=1.1))
    proxy.restore()
    assert isinstance(append.exception(), Deposed)


def test_closing_wakes_an_append_that_is_waiting(join, proxy, background):
    primary = leading(join(proxy.url, lease_s=NEVER_S))
    proxy.cut()
    append = background(primary.append, orders(1))
    primary.close()
    assert "closed" in str(append.exception())


def test_the_parts_of_an_unfinished_append_are_passed_over(join):
    standby, dead = join(lease_s=0.05), Encoder(b"deadbeef")
    publish(standby, dead.encode(Kind.COMMANDS, 0, orders(1, 1)))
    publish(standby, dead.encode(Kind.PART, 1, orders(5, 2)))
    leading(standby).append(orders(1, 3))
    assert logged(join) == joined([orders(1, 1), orders(1, 3)])


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"hello", "damaged"),
        (bytes(Encoder(b"deadbeef").encode(Kind.COMMANDS, 2, orders(1))), "out of place"),
        (bytes(Encoder(b"intruder").encode(Kind.COMMANDS, 1, orders(1))), "did not hold"),
    ],
    ids=["junk", "gap", "writer"],
)
def test_a_bad_record_is_named_and_never_skipped(join, message, cause):
    standby = join(lease_s=NEVER_S)
    publish(standby, Encoder(b"deadbeef").encode(Kind.COMMANDS, 0, orders(1)))
    following = standby.follow(0)
    next(following)
    publish(standby, message)
    with pytest.raises(JournalError, match=f"message 2: .*{cause}"):
        list(following)


def test_fuzz_any_message_gives_a_record_or_an_error(join):
    rng, stream = random.Random(4), join().stream
    message, outcomes = Encoder(b"deadbeef").encode(Kind.PART, 0, orders(3)), set()
    for _ in range(2000 * FUZZ_ROUNDS):
        bad = checksummed(mangled(rng, message))
        try:
            assert stream.parse(1, bad).payload == bad[32:]
            outcomes.add("read")
        except JournalError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def snapshot_rounds(primary, rounds):
    for number in rounds:
        primary.append(orders(10, number))
        primary.save_snapshot(number * 10, [b"state", noise(5000, number).data])


def test_the_stream_is_trimmed_behind_the_oldest_snapshot_kept(join):
    primary = leading(join(keep_snapshots=2))
    snapshot_rounds(primary, range(1, 5))
    found = [(each.position, each.read()) for each in join(read_only=True).snapshots()]
    assert found == [(n * 10, b"state" + noise(5000, n).tobytes()) for n in (4, 3)]
    assert logged(join, 30) == orders(10, 4).tobytes()
    with pytest.raises(JournalError, match="no longer holds command 29"):
        logged(join, 29)
    state = ask(primary, lambda js: js.stream_info(f"OBJ_{primary.stream.name}-snapshots")).state
    assert state.bytes < 3 * noise(5000).nbytes


def test_nothing_is_trimmed_behind_a_snapshot_that_does_not_read_back(join):
    primary = leading(join(keep_snapshots=2))
    primary.append(orders(5))
    store = ask(primary, lambda js: js.object_store(f"{primary.stream.name}-snapshots"))
    ask(primary, lambda js: store.put(f"{5:020}", b"junk"))
    primary.append(orders(5))
    with pytest.raises(JournalError, match="not a snapshot"):
        primary.save_snapshot(10, [b"state"])
    assert logged(join) == orders(5).tobytes() * 2


def test_a_snapshot_whose_chunks_are_gone_is_an_error_and_not_a_wait(join):
    primary = leading(join())
    snapshot_rounds(primary, [1])
    bucket = f"{primary.stream.name}-snapshots"
    ask(primary, lambda js: js.purge_stream(f"OBJ_{bucket}", subject=f"$O.{bucket}.C.>"))
    with pytest.raises(JournalError, match="not a snapshot"):
        primary.snapshots()[0].read()


def test_following_needs_no_consumer_which_would_need_a_metadata_leader(join):
    primary = leading(join(lease_s=NEVER_S))
    following = join(read_only=True).follow(0)
    assert len(next(following)) == 0
    primary.append(orders(2))
    assert next(batch for batch in following if len(batch)).tobytes() == orders(2).tobytes()
    assert primary.stream.state().consumer_count == 0


def test_a_writer_leaves_a_node_that_answers_but_cannot_reach_the_stream(join, node, tmp_path):
    with Nodes(tmp_path, free_ports(1)) as apart:
        primary = leading(join(f"{node.url},{apart.url}", lease_s=NEVER_S))
        ask(primary, lambda js: primary.stream.link.client.close())
        primary.append(orders(1))
    assert logged(join) == orders(1).tobytes()


def test_a_follower_that_falls_behind_the_trim_must_start_over(join):
    primary = leading(join(keep_snapshots=2, lease_s=NEVER_S))
    following = join(read_only=True).follow(0)
    assert len(next(following)) == 0
    snapshot_rounds(primary, range(1, 4))
    with pytest.raises(Deposed, match="fell behind"):
        next(batch for batch in following if len(batch))


def test_a_stream_that_ends_before_its_snapshot_is_refused(join):
    primary = leading(join())
    snapshot_rounds(primary, [1])
    primary.close()
    other = join()
    ask(other, lambda js: js.delete_stream(other.stream.name))
    with pytest.raises(JournalError, match="before the snapshot at 10"):
        leading(join())


@pytest.mark.parametrize(
    ("limits", "cause"),
    [({"max_age": 3600}, "could drop"), ({"subjects": ["x"]}, "not a pricetime")],
)
def test_a_stream_that_is_not_fit_for_a_journal_is_refused(join, limits, cause):
    change(join(), **limits)
    with pytest.raises(JournalError, match=cause):
        join()


@pytest.mark.parametrize("limit", ["node", "account", "stream"])
def test_batches_and_snapshots_fit_whichever_message_limit_is_least(join, tmp_path, limit):
    account = "jetstream: enabled, users: [{user: a, password: b}], limits: {max_payload: 9000}"
    settings = {"node": "max_payload: 9000", "account": f"accounts {{ A {{ {account} }} }}"}
    with Nodes(tmp_path, free_ports(1), settings=settings.get(limit, "")) as nodes:
        join = partial(join, nodes.url.replace("//", "//a:b@"))
        primary = leading(join())
        if limit == "stream":
            change(primary, max_msg_size=9000)
            change(primary, BUCKET, max_msg_size=9000)
        primary.append(noise(1000))
        primary.save_snapshot(1000, [noise(1000).data])
        assert logged(join) == primary.snapshots()[0].read() == noise(1000).tobytes()
        primary.close()


def test_a_limit_that_no_command_fits_is_an_error_and_not_a_wait(join):
    primary = leading(join(lease_s=NEVER_S))
    change(primary, max_msg_size=100)
    with pytest.raises(JournalError, match="exceeds maximum allowed, even for"):
        primary.append(noise(4))


@pytest.mark.parametrize(
    ("limits", "cause"),
    [({"max_bytes": 100_000}, "maximum bytes"), ({"max_age": 3600}, "could drop snapshots")],
)
def test_a_refused_snapshot_fails_and_the_journal_goes_on(join, limits, cause):
    primary = leading(join(keep_snapshots=2))
    change(primary, BUCKET, **limits)
    with pytest.raises(JournalError, match=cause):
        snapshot_rounds(primary, [1])
    primary.append(orders(1))
    assert logged(join) == joined([orders(10, 1), orders(1)])


@pytest.mark.parametrize("limits", [{"max_age": 3600}, {"discard": "old", "max_bytes": 10**6}])
def test_a_bucket_that_could_drop_snapshots_is_refused(join, limits):
    change(join(), BUCKET, **limits)
    with pytest.raises(JournalError, match="could drop snapshots"):
        join()


def test_nats_is_never_asked_to_purge_up_to_its_first_message(join, monkeypatch):
    standby, asked = join(lease_s=0.05), []
    publish(standby, Encoder(b"deadbeef").encode(Kind.COMMANDS, 0, orders(10)))
    leading(standby).append(orders(10))

    async def purge(js, name, seq):
        asked.append(seq)

    monkeypatch.setattr(JetStreamContext, "purge_stream", purge)
    standby.stream.trim(5)
    standby.stream.trim(10)
    assert asked == [2]


def test_a_cluster_gets_three_replicas_and_is_taken_over_with_one_frozen(join, tmp_path, caplog):
    ports = free_ports(6)
    with Nodes(tmp_path, ports[:3], ports[3:]) as nodes:
        primary = leading(join(nodes.url, lease_s=NEVER_S))
        snapshot_rounds(primary, [1])
        infos = [
            ask(primary, lambda js, name=name: js.stream_info(name.format(primary.stream.name)))
            for name in (BUCKET, "{}")
        ]
        assert [info.config.num_replicas for info in infos] == [3, 3]
        assert "one replica" not in caplog.text

        node = int(infos[1].cluster.replicas[0].name.removeprefix("nats")) - 1
        urls = nodes.url.split(",")
        standby = join(",".join(urls[node:] + urls[:node]), lease_s=1.0)
        following = standby.follow(0)
        next(following)
        nodes.processes[node].send_signal(signal.SIGSTOP)
        try:
            # Each empty batch is a fifth of a second; NATS takes over a minute to drop the node.
            assert len(list(islice(following, 30))) < 30
            standby.append(orders(1))
            assert standby.snapshots()[0].read().startswith(b"state")
        finally:
            nodes.processes[node].send_signal(signal.SIGCONT)
        primary.close()
        standby.close()
