// What only an operator sees: every phase, account and connection, and both sides of each trade.

import { Poll } from "./poll.js";
import {
  amount, byId, capital, clock, fillTable, nextChange, setText, toMs, words,
} from "./text.js";
import { offerView, onView, shownView } from "./views.js";

const PERIOD_MS = 1000;
const MAX_ROWS = 200; // of accounts, and of trades

export class OperatorView {
  #client;
  #login;
  #poll = new Poll(PERIOD_MS, () => this.#ask());
  #isOperator = null; // until the venue has said
  #accounts = [];
  #trades = []; // the newest first

  constructor(client, login) {
    [this.#client, this.#login] = [client, login];
    client.on("logged_in", ({ resumed }) => {
      if (!resumed) [this.#isOperator, this.#trades] = [null, []]; // it may be another venue
      this.#poll.soon();
    });
    login.onChange(() => this.#withdraw());
    onView(() => this.#poll.soon());
    byId("find-account").addEventListener("input", () => this.#showAccounts());
  }

  #withdraw() {
    [this.#isOperator, this.#accounts, this.#trades] = [false, [], []];
    for (const body of byId("operator-view").querySelectorAll("tbody")) body.replaceChildren();
    offerView("operator", false);
  }

  async #ask() {
    const [client, account] = [this.#client, this.#login.account];
    if (!client.loggedIn || (this.#isOperator !== null && shownView() !== "operator")) return;
    try {
      const status = await client.status();
      const latest = BigInt(this.#trades[0]?.number ?? 0);
      const oldest = BigInt(status.trades) - BigInt(MAX_ROWS);
      const [{ accounts }, { trades }] = await Promise.all([
        client.accounts(),
        client.trades((latest > oldest ? latest : oldest) + 1n),
      ]);
      if (account !== this.#login.account) return;
      this.#isOperator = true;
      this.#accounts = accounts;
      this.#trades = [...trades.reverse(), ...this.#trades].slice(0, MAX_ROWS);
      showStatus(status);
      this.#showAccounts();
      showTrades(this.#trades);
      offerView("operator", true);
    } catch (error) {
      if (error.reason !== "not_permitted") throw error;
      this.#withdraw();
    }
  }

  #showAccounts() {
    const wanted = byId("find-account").value.trim().toLowerCase();
    const found = this.#accounts.filter(({ name }) => name.toLowerCase().includes(wanted));
    const shown = found.slice(0, MAX_ROWS);
    const all = this.#accounts.length;
    setText(byId("account-count"), shown.length < all ? `${shown.length} of ${all}` : `${all}`);
    fillTable(byId("accounts"), shown, accountCells);
  }
}

const accountCells = ({ name, role, state, connections, open_orders, limits }) => [
  [name, state === "active" ? "" : "sell"],
  state === "active" ? [capital(words(role)), "dim"] : [capital(state), "sell"],
  connections.length ? [connectionNames(connections), "buy"] : ["–", "dim"],
  String(open_orders),
  [settings(limits), "dim"],
];

// A temporary name ends in letters that only keep it apart from others of its kind.
const connectionNames = (names) =>
  names.map((name) => name.replace(/^~(.+)-\w+$/, "$1") || "unnamed").sort().join(", ");

const settings = (table) =>
  Object.entries(table).map(([key, value]) => `${words(key)} ${value}`).join(" · ");

function showStatus({ halted, trouble, time_ns, trades, accounts, connections, instruments }) {
  setText(byId("venue-state"), halted ? "Halted" : "Running", halted ? "sell" : "buy");
  setText(byId("venue-clock"), clock(toMs(time_ns)));
  setText(byId("venue-accounts"), amount(String(accounts)));
  setText(byId("venue-connections"), amount(String(connections)));
  setText(byId("venue-trades"), amount(trades));
  setText(byId("venue-trouble"), capital(trouble ?? ""));
  fillTable(byId("instruments"), instruments, ({ symbol, phase, next, last, open_orders }) => [
    symbol,
    [capital(phase), `phase ${phase}`],
    [nextChange(next, toMs(time_ns)) || "–", "dim"],
    last ?? "–",
    String(open_orders),
  ]);
}

function showTrades(trades) {
  fillTable(byId("both-sides"), trades, (trade) => [
    [trade.number, "dim"],
    [clock(toMs(trade.time_ns)), "dim"],
    trade.symbol,
    [trade.price, trade.side ?? "warn"],
    trade.qty,
    trade.buyer,
    trade.seller,
    [trade.buy_id, "dim"],
    [trade.sell_id, "dim"],
  ]);
}
