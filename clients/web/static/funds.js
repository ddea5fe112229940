// The account's balances, its position in the instrument that is shown, its profit and its fees.

import { Poll } from "./poll.js";
import { amount, byId, fillTable, placesFor, setText, signOf } from "./text.js";

const PERIOD_MS = 5000; // for a change of credit, of which no message tells

export class Funds {
  #client;
  #login;
  #poll = new Poll(PERIOD_MS, () => this.#ask());
  #symbol = null;
  #terms = null; // of that symbol, once they are known
  #hasAssets = true;

  constructor(client, login) {
    this.#client = client;
    this.#login = login;
    client.on("orders", () => this.#hasAssets && this.#poll.soon());
    for (const type of ["logged_in", "transfer"]) client.on(type, () => this.#poll.soon());
    login.onChange(() => {
      this.#terms = null;
      this.#show([]);
      this.showProfit(null);
    });
  }

  watch(symbol) {
    [this.#symbol, this.#terms] = [symbol, null];
    byId("position").parentElement.hidden = true;
    this.#poll.soon();
  }

  showProfit(standing, asset) {
    byId("profit").parentElement.hidden = !standing;
    if (!standing) return setText(byId("fees"), "");
    const { profit, fees, unpriced } = standing;
    const places = placesFor(Math.abs(profit));
    setText(byId("profit"), `${amount(profit, "+", 2, places)} ${asset}`, signOf(profit));
    const leftOut = unpriced.length ? `, without ${unpriced.join(", ")}, which has no price` : "";
    byId("profit").title = `${profit} ${asset} at the last trade prices${leftOut}`;
    setText(byId("fees"), `Fees paid ${amount(fees)} ${asset}`);
  }

  async #ask() {
    const [client, symbol, account] = [this.#client, this.#symbol, this.#login.account];
    if (!client.loggedIn) return;
    const { balances } = await client.balances();
    this.#hasAssets = balances.length > 0;
    if (this.#hasAssets && symbol && !this.#terms) {
      const { terms } = await client.terms(symbol).catch(() => ({ terms: null }));
      if (symbol === this.#symbol) this.#terms = terms;
    }
    if (account === this.#login.account) this.#show(balances);
  }

  #show(balances) {
    byId("funds-panel").hidden = !balances.length;
    fillTable(byId("balances"), balances, ({ asset, balance, held, available }) => [
      asset,
      [amount(balance), signOf(balance) === "sell" ? "sell" : ""],
      amount(held),
      available === null ? ["no limit", "dim"] : amount(available),
    ]);
    const base = this.#terms?.base;
    const position = balances.find(({ asset }) => asset === base)?.balance ?? "0";
    byId("position").parentElement.hidden = !base;
    setText(byId("position"), `${amount(position, "", 0)} ${base}`);
  }
}
