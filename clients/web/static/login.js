// Logging in and out. The page has a connection of its own, so it disturbs no bot and no other tab.

import { byId, capital, notify, onSubmit, setText } from "./text.js";

export class Login {
  account = null; // from the first login until the last, through any reconnect
  #client;
  #request = null; // in memory only, for when the venue has lost the session
  #listeners = [];

  constructor(client) {
    this.#client = client;
    onSubmit(byId("login"), ({ account, token }) => {
      const connection = `~page-${Math.random().toString(36).slice(2, 10)}`;
      this.#request = { account: account.value.trim(), token: token.value.trim(), connection };
      notify(client.venue?.connected ? "" : "Waiting for the venue");
      this.#logIn();
    });
    byId("logout").onclick = () => {
      client.logout();
      this.#forget("");
    };
    client.on("logged_in", () => {
      byId("login").elements.token.value = "";
      if (this.account === null) {
        notify("");
        this.#setAccount(this.#request.account);
      }
    });
    client.on("logged_out", ({ reason, text }) => {
      if (reason === "session_lost") this.#logIn();
      else this.#forget(text);
    });
    for (const type of ["venue", "logged_in", "disconnected"]) {
      client.on(type, () => this.#arrange());
    }
  }

  // Calls `listener` when the page has another account, or none.
  onChange(listener) {
    this.#listeners.push(listener);
  }

  async #logIn() {
    const request = this.#request;
    const loggingIn = this.#client.login({ ...request, transfers: true });
    this.#arrange();
    try {
      await loggingIn;
    } catch (error) {
      if (this.#request === request) this.#forget(error.message);
    }
  }

  #forget(why) {
    this.#request = null;
    byId("login").elements.token.value = "";
    // The venue's own words, without the address that the gateway knows it by.
    notify(capital(why.match(/ended the session \(\w+: (.*)\)$/)?.[1] ?? why), "warn");
    this.#setAccount(null);
    this.#arrange();
  }

  #setAccount(account) {
    this.account = account;
    for (const listener of this.#listeners) listener();
  }

  #arrange() {
    const isKnown = this.account !== null;
    if (this.#client.venue) byId("view-only").hidden = this.#client.venue.login;
    byId("login").hidden = isKnown || !byId("view-only").hidden;
    // Another name, entered meanwhile, would head the ticket of the first.
    byId("login").querySelector("button").disabled = this.#request !== null;
    byId("ticket").hidden = byId("logout").hidden = !isKnown;
    byId("orders").dataset.empty = isKnown ? "No open orders" : "Log in to trade";
    setText(byId("who"), this.account ?? "");
  }
}
