// The account: logging in, sending orders, the open orders and what has happened to them.

import { byId, capital, clock, newRow, setCells, setText, toMs, words } from "./text.js";
import { readOrder } from "./ticket.js";

const ACTIVITY_ROWS = 100;
const RETRY_MS = 1000;
// After any other reason, logging in again would fail too, or throw someone else out.
const PASSING = ["unreachable", "session_lost", "offline", "unknown_outcome"];

export class Desk {
  orders = [];
  #socket;
  #login = null; // in memory only, to log in again after a reconnect
  #state = "out"; // or "asking", or "in"
  #venue = { connected: false, login: true };
  #rows = new Map();
  #unshown = [];

  constructor(socket) {
    this.#socket = socket;
    onSubmit(byId("login"), ({ account, token }) => {
      this.#login = { account: account.value.trim(), token: token.value.trim() };
      notify(this.#venue.connected ? "" : "Waiting for the venue");
      this.#logIn();
    });
    onSubmit(byId("ticket"), async () => {
      byId("send").disabled = true;
      await this.#send(readOrder());
      this.#arrange();
    });
    // The second half of a double click would send the order again, or cancel its neighbour.
    for (const id of ["send", "orders"]) {
      const once = (event) => event.detail > 1 && (event.preventDefault(), event.stopPropagation());
      byId(id).addEventListener("click", once, { capture: true });
    }
    // So would a key that is held down.
    byId("ticket").addEventListener("keydown", (event) => {
      if (event.repeat && event.key === "Enter") event.preventDefault();
    });
    byId("cancel-all").onclick = () => this.#send({ type: "cancel_all" });
    byId("logout").onclick = () => {
      this.#forget("");
      socket.restart();
    };
  }

  take(message) {
    switch (message.type) {
      case "venue":
        this.#venue = message;
        this.#logIn();
        break;
      case "closed":
        this.#venue = { ...this.#venue, connected: false };
        this.#state = "out";
        break;
      case "logged_out":
        this.#lose(message);
        break;
      case "orders":
        return this.#showOrders(message);
      case "report":
      case "gap":
        if (this.#unshown.push(message) > ACTIVITY_ROWS) this.#unshown.shift();
        return;
      default:
        return;
    }
    this.#arrange();
  }

  showActivity() {
    const list = byId("activity");
    for (const message of this.#unshown.splice(0)) list.prepend(activityRow(message));
    while (list.children.length > ACTIVITY_ROWS) list.lastChild.remove();
  }

  async #logIn() {
    if (!this.#login || this.#state !== "out" || !this.#venue.connected) return;
    this.#state = "asking";
    this.#arrange();
    const answer = await this.#socket.request({ type: "login", ...this.#login });
    if (answer.type === "error") {
      this.#lose(answer);
    } else {
      this.#state = "in";
      byId("login").elements.token.value = "";
      if (!byId("login").hidden || byId("notice").dataset.passing) notify("");
    }
    this.#arrange();
  }

  #lose({ reason, text }) {
    this.#state = "out";
    if (!this.#login) return;
    if (PASSING.includes(reason)) {
      notify("Logging in as soon as the venue answers", "warn", true);
      setTimeout(() => this.#logIn(), RETRY_MS);
    } else if (reason === "replaced") {
      this.#forget("This account has logged in somewhere else.");
    } else {
      this.#forget(reason === "bad_login" ? capital(text.replace(/.*bad_login: |\)$/g, "")) : text);
    }
  }

  #forget(why) {
    this.#login = null;
    byId("login").elements.token.value = "";
    this.#unshown = [];
    this.#showOrders({ orders: [], count: 0 });
    byId("activity").replaceChildren();
    notify(why, "warn");
  }

  #arrange() {
    const known = this.#login !== null && (this.#state === "in" || !byId("ticket").hidden);
    byId("view-only").hidden = this.#venue.login;
    byId("login").hidden = known || !this.#venue.login;
    // Another name, entered meanwhile, would head the ticket of the first.
    byId("login").querySelector("button").disabled = this.#state === "asking";
    byId("ticket").hidden = byId("logout").hidden = !known;
    byId("send").disabled = this.#state !== "in";
    byId("orders").dataset.empty = known ? "No open orders" : "Log in to trade";
    setText(byId("who"), known ? this.#login.account : "");
  }

  async #send(request) {
    notify("Sending");
    const answer = await this.#socket.request(request);
    if (answer.type === "error") return notify(capital(answer.text), "warn");
    const { status, reason, filled, leaves } = answer;
    const parts = [
      status === "open" && "accepted",
      Number(filled) && `filled ${filled}`,
      status === "open" && `${leaves} open`,
      reason && (reason === "requested" ? status : `${status}: ${words(reason)}`),
    ];
    notify(capital(parts.filter(Boolean).join(", ") || status), status === "rejected" ? "warn" : "");
  }

  // A row stays with its order, so that a click can never cancel another.
  #showOrders({ orders, count }) {
    this.orders = orders;
    const gone = new Set(this.#rows.keys());
    for (const order of orders.toReversed()) {
      const { id, symbol, side, price, leaves, filled } = order;
      const row = this.#rows.get(id) ?? this.#addRow(id);
      setCells(row, [symbol, capital(side), price ?? "market", leaves, filled, terms(order), id]);
      row.children[1].className = side;
      gone.delete(id);
    }
    for (const id of gone) {
      this.#rows.get(id).remove();
      this.#rows.delete(id);
    }
    const counted = count > orders.length ? `${orders.length} of ${count}` : `${count || ""}`;
    setText(byId("order-count"), counted);
    byId("cancel-all").hidden = !count;
  }

  #addRow(id) {
    const row = newRow(7);
    const button = row.appendChild(document.createElement("button"));
    setText(button, "Cancel", "quiet");
    button.ariaLabel = `Cancel order ${id}`;
    button.onclick = () => this.#send({ type: "cancel", id });
    byId("orders").prepend(row);
    this.#rows.set(id, row);
    return row;
  }
}

function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(form.elements);
  });
}

function notify(text, className = "", isPassing = false) {
  setText(byId("notice"), text, className);
  byId("notice").dataset.passing = isPassing ? "yes" : "";
}

function terms({ tif, expire_ns, stop, trigger, display, post_only, stp }) {
  const parts = [
    stop && `stop ${stop}${trigger === "quote" ? " on quote" : ""}`,
    expire_ns ? `till ${new Date(toMs(expire_ns)).toLocaleString()}` : tif.toUpperCase(),
    display && `shows ${display}`,
    post_only && "post only",
    stp !== "none" && words(stp),
  ];
  return parts.filter(Boolean).join(" · ");
}

function activityRow({ type, time_ns, event, side, qty, symbol, price, leaves, detail, id }) {
  const row = newRow(3);
  let what = `${capital(side ?? "")} ${qty} ${symbol}${price ? ` @ ${price}` : ""}`;
  if (event === "fill") what += ` (${detail}${Number(leaves) ? `, ${leaves} left` : ""})`;
  else if (event === "rejected") what = `Order ${id}: ${words(detail)}`;
  else if (detail && detail !== "requested") what += ` (${words(detail)})`;
  if (type === "gap") setCells(row, [clock(Date.now()), "Missed", "Some reports were lost"]);
  else setCells(row, [clock(toMs(time_ns)), capital(event), what]);
  row.children[0].className = "dim";
  row.children[1].className = { fill: side, rejected: "warn" }[event] ?? "dim";
  return row;
}
