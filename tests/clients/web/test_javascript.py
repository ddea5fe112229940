"""The JavaScript client under Node.js, as the gateway serves it."""

import json
import re
import shutil
import signal
import subprocess
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest

from pricetime.clients import Client
from tests.clients.cables import Cable
from tests.clients.web.gateways import needed

MANUAL = Path(__file__).parents[3] / "docs" / "websocket.md"
EXAMPLES = re.findall(r"```js\n(.*?)```", MANUAL.read_text(), re.DOTALL)
# `say` tells the test something, and `turn` also waits until the test lets it go on.
PRELUDE = """
import { once } from "node:events";
import { Client, ClientError } from "./pricetime.mjs";
const url = process.argv[2];
const say = (value) => console.log(JSON.stringify(value));
const turn = (value) => (say(value), once(process.stdin, "data"));
const next = (client, type) => new Promise((resolve) => client.on(type, resolve));
const reason = (promise) => promise.catch((error) => error instanceof ClientError && error.reason);
"""


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return response.read().decode()


class Script:
    def __init__(self, process):
        self.process = process

    def said(self):
        return json.loads(self.process.stdout.readline())

    def go_on(self):
        print(file=self.process.stdin, flush=True)


@pytest.fixture
def web(venue, start_web):
    return start_web(venue)


@pytest.fixture
def node(web, tmp_path):
    needed(shutil.which("node"), "no Node.js: put node 20.10 or later on PATH")
    (tmp_path / "pricetime.mjs").write_text(fetch(web.url + "pricetime.mjs"))

    @contextmanager
    def run(code, *args):
        (tmp_path / "bot.mjs").write_text(PRELUDE * ("import" not in code) + code)
        command = ["node", "--experimental-websocket", "--no-warnings", "bot.mjs", *args]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
            try:
                yield Script(process)
            finally:
                process.kill()

    return run


@pytest.mark.parametrize("example", EXAMPLES, ids=["client", "plain"])
def test_the_manuals_bots_print_what_the_manual_says(web, node, example):
    promised = set(re.findall(r"; // (.*)", example))
    with node(example.replace("7004", web.port)) as script:
        assert {script.process.stdout.readline().strip() for _ in promised} == promised


def test_every_report_comes_once_through_cut_cables_and_kills(venue, web, start_web, node):
    code = """
        const client = new Client(url), seqs = [];
        const all = new Promise((resolve) => client.on("report", ({ seq, id }) => {
          seqs.push(Number(seq));
          if (id === "0") resolve();
        }));
        const offered = new Promise((resolve) => {
          client.on("market", ({ asks }) => asks.length && resolve());
        });
        await client.watch("DEMO");
        await client.login({ account: "team" });
        client.on("logged_in", say);
        say("ready");
        await Promise.all([all, offered]);
        say(seqs);
        client.close();
    """
    with (
        Client(venue.address, account="team") as other,
        Cable(int(web.port)) as cable,
        node(code, f"http://{cable.address}/") as script,
    ):

        def kill_the_gateway():
            web.kill()
            venue.restart()
            other.buy("DEMO", 1, 1)
            start_web(venue, "--web-port", web.port)

        assert script.said() == "ready"
        for mishap in cable.cut, kill_the_gateway, cable.cut:
            for count in range(100):
                other.buy("DEMO", 1, 1)
                if count == 50:
                    cable.plugged = False
                    mishap()
            cable.plugged = True
            assert script.said() == {"type": "logged_in", "resumed": True}
        other.sell("DEMO", 1, 2, id=0)
        assert script.said() == list(range(1, 303))
        assert script.process.wait(60) == 0


def test_a_request_is_never_held_or_repeated_and_a_place_outlives_its_client(
    venue, web, start_web, node
):
    code = """
        let client = new Client(url);
        say(await reason(client.buy("DEMO", 1, 1)));
        say(await reason(client.watch("NOPE")));
        say(await reason(client.login({ account: "<b>" })));
        await client.login({ account: "team", connection: "bot" });
        say(await reason(client.buy("DEMO", 1, 0.1 + 0.2)));
        const reported = next(client, "report");
        say((await client.buy("DEMO", 1n, "1.5", { id: 2n ** 64n - 1n })).id);
        await reported;
        await turn("stop the gateway");
        const lost = reason(client.buy("DEMO", 2, 1));
        say("sent");
        say([await lost, await reason(client.buy("DEMO", 3, 1))]);
        const { place } = client;
        client.close();
        say(await reason(new Client(url, { retry_ms: 1 }).login({ account: "team" })));

        await turn("trade meanwhile");
        client = new Client(process.argv[3]);
        const missed = next(client, "report");
        await client.login({ account: "team", place });
        const { seq, event } = await missed;
        say([seq, event]);
        say((await next(client, "logged_out")).reason);
    """
    with node(code, web.url, start_web(venue).url) as script:
        reasons = [script.said() for _ in range(4)]
        assert reasons == ["offline", "bad_request", "bad_login", "bad_request"]
        assert (script.said(), script.said()) == (str(2**64 - 1), "stop the gateway")
        web.process.send_signal(signal.SIGSTOP)
        script.go_on()
        assert script.said() == "sent"
        web.kill()
        assert script.said() == ["unknown_outcome", "offline"]
        assert (script.said(), script.said()) == ("unreachable", "trade meanwhile")
        with Client(venue.address, account="team") as other:
            other.cancel_all()
        script.go_on()
        assert script.said() == ["2", "cancelled"]
        with Client(venue.address, account="team", connection="bot") as other:
            assert script.said() == "replaced"
            assert other.open_orders() == []


def test_the_declarations_name_all_that_the_client_has_and_a_report_says(web, node):
    def declared(kind):
        body = re.search(rf"^export {kind} {{(.*?)^}}", declarations, re.M | re.S)[1]
        return set(re.findall(r"^  (?:get )?(\w+)", body, re.M))

    code = """
        say(Object.getOwnPropertyNames(Client.prototype));
        const client = new Client(url);
        const types = ["venue", "market", "report"].map((type) => next(client, type));
        await client.watch("DEMO");
        await client.login({ account: "operator" });
        await client.buy("DEMO", 2, 1);
        await client.sell("DEMO", 1, 1);
        const { fills } = await client.fills(), { trades } = await client.trades();
        const { accounts } = await client.accounts();
        const rows = [...(await Promise.all(types)), fills[0], trades[0], accounts[0]];
        for (const { type, ...row } of rows) say(Object.keys(row));
    """
    declarations = fetch(web.url + "pricetime.d.mts")
    with node(code, web.url) as script:
        assert set(script.said()) == declared("class Client")
        for name in "Venue", "Market", "Report", "Fill", "AccountTrade", "Account":
            assert set(script.said()) == declared(f"interface {name}")
