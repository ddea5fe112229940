// What has lately happened to the account's orders and money.

import { amount, byId, capital, clock, newRow, setCells, toMs, words } from "./text.js";

const ROWS = 100;

export class Activity {
  #unshown = [];

  constructor(client, login) {
    for (const type of ["report", "transfer", "gap", "logged_out"]) {
      client.on(type, (message) => {
        if (login.account !== null && this.#unshown.push(message) > ROWS) this.#unshown.shift();
      });
    }
    login.onChange(() => {
      this.#unshown = [];
      byId("activity").replaceChildren();
    });
  }

  show() {
    const list = byId("activity");
    for (const message of this.#unshown.splice(0)) {
      const [event, what, className = "dim"] = (DESCRIBE[message.type] ?? missed)(message);
      const row = newRow(3);
      setCells(row, [clock(message.time_ns ? toMs(message.time_ns) : Date.now()), event, what]);
      row.children[0].className = "dim";
      row.children[1].className = className;
      row.title = what;
      list.prepend(row);
    }
    while (list.children.length > ROWS) list.lastChild.remove();
  }
}

const missed = () => ["Missed", "Some reports may be missing here", "warn"];

const DESCRIBE = {
  report({ event, side, qty, symbol, price, leaves, detail, id, fee }) {
    if (event === "rejected") return ["Rejected", `Order ${id}: ${words(detail)}`, "warn"];
    const what = `${capital(side)} ${qty} ${symbol}${price ? ` @ ${price}` : ""}`;
    if (event !== "fill") {
      const why = detail && detail !== "requested" ? ` (${words(detail)})` : "";
      return [capital(event), what + why];
    }
    const notes = [detail, Number(leaves) && `${leaves} left`, Number(fee) && `fee ${amount(fee)}`];
    return ["Fill", `${what} (${notes.filter(Boolean).join(", ")})`, side];
  },

  transfer({ cause, asset, amount: moved, balance }) {
    const what = `${amount(moved, "+")} ${asset}, making ${amount(balance)}`;
    return [capital(words(cause)), what, "accent"];
  },
};
