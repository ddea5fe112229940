// Sending orders, and the open orders with their buttons.

import { askForChange, closeChange } from "./change.js";
import {
  byId, capital, newRow, notify, onSubmit, setCells, setText, toMs, words,
} from "./text.js";
import { readOrder } from "./ticket.js";

export class Desk {
  orders = [];
  #client;
  #isSending = false;
  #rows = new Map();

  constructor(client, login) {
    this.#client = client;
    onSubmit(byId("ticket"), async () => {
      this.#isSending = true;
      this.#arrange();
      await this.#send(readOrder());
      this.#isSending = false;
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
    client.on("orders", (message) => this.#showOrders(message));
    for (const type of ["logged_in", "logged_out", "disconnected"]) {
      client.on(type, () => this.#arrange());
    }
    login.onChange(() => {
      closeChange();
      this.#showOrders({ orders: [], count: 0 });
    });
  }

  #arrange() {
    byId("send").disabled = this.#isSending || !this.#client.loggedIn;
  }

  // Gives what went wrong, if anything did.
  async #send(request) {
    notify("Sending");
    let text, hasFailed;
    try {
      const outcome = await this.#client.request(request);
      text = describe(outcome);
      hasFailed = outcome.status === "rejected" || outcome.reason === "no_funds";
    } catch (error) {
      [text, hasFailed] = [capital(error.message), true];
    }
    notify(text, hasFailed ? "warn" : "");
    return hasFailed ? text : "";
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
    const order = () => this.orders.find((each) => each.id === id);
    const actions = {
      Change: () => askForChange(order(), (request) => this.#send(request)),
      Cancel: () => this.#send({ type: "cancel", id }),
    };
    for (const [name, act] of Object.entries(actions)) {
      const button = row.appendChild(document.createElement("button"));
      setText(button, name, "quiet");
      button.ariaLabel = `${name} order ${id}`;
      button.onclick = act;
    }
    byId("orders").prepend(row);
    this.#rows.set(id, row);
    return row;
  }
}

function describe({ status, reason, filled, leaves, text }) {
  const parts = [
    status === "open" && "accepted",
    Number(filled) && `filled ${filled}`,
    status === "open" && `${leaves} open`,
    reason && (reason === "requested" ? status : `${status}: ${words(reason)}`),
  ];
  return capital(parts.filter(Boolean).join(", ") || status) + (text ? `. ${capital(text)}.` : "");
}

function terms({ tif, expire_ns, stop, trigger, display, post_only, stp }) {
  const isTimed = expire_ns && tif === "gtd";
  const parts = [
    stop && `stop ${stop}${trigger === "quote" ? " on quote" : ""}`,
    isTimed ? `till ${new Date(toMs(expire_ns)).toLocaleString()}` : tif.toUpperCase(),
    display && `shows ${display}`,
    post_only && "post only",
    stp !== "none" && words(stp),
  ];
  return parts.filter(Boolean).join(" · ");
}
