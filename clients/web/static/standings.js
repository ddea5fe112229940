// The standings, in as many columns as fill a projector's screen without scrolling.

import { Poll } from "./poll.js";
import { amount, byId, capital, fillTable, placesFor, setText, signOf } from "./text.js";
import { offerView, onView, shownView } from "./views.js";

const PERIOD_MS = 2000;
const IDLE_TURNS = 5; // for a visitor who only needs to know whether there are any
const PASSING = ["offline", "unknown_outcome", "unreachable"];
const MAX_ROWS = 100;
const ROWS_FOR_COLUMNS = [0, 16, 44]; // beyond each, there is another

export class Standings {
  #client;
  #login;
  #onOwn;
  #turnsToSkip = 0;
  #poll = new Poll(PERIOD_MS, () => this.#ask());

  // `onOwn` gets the account's own standing, if it has one, and the asset that it is counted in.
  constructor(client, login, onOwn) {
    [this.#client, this.#login, this.#onOwn] = [client, login, onOwn];
    const now = () => {
      this.#turnsToSkip = 0;
      this.#poll.soon();
    };
    for (const type of ["venue", "logged_in", "transfer"]) client.on(type, now);
    onView(now);
    login.onChange(() => this.#show([], "", "")); // an operator's may not be public
  }

  async #ask() {
    const { account } = this.#login;
    if (!this.#client.venue?.connected || this.#turnsToSkip-- > 0) return;
    let answer = { standings: [], asset: "" };
    let why = "Nobody has money yet";
    try {
      answer = await this.#client.standings();
    } catch (error) {
      if (PASSING.includes(error.reason) && byId("boards").firstChild) {
        return setText(byId("standings-note"), "Not up to date", "warn");
      }
      why = capital(error.message);
    }
    if (account !== this.#login.account) return;
    const { standings, asset } = answer;
    const own = standings.find((standing) => standing.account === account);
    const ranked = standings.filter(({ rank }) => rank !== null);
    if (own && !ranked.length) why = "The standings are not public";
    const shown = ranked.filter((each, i) => i < MAX_ROWS || each === own);
    this.#onOwn(own, asset);
    this.#show(shown, asset, why);
    if (!own && shownView() !== "standings") this.#turnsToSkip = IDLE_TURNS;
  }

  #show(standings, asset, whyNone) {
    offerView("standings", standings.length > 0);
    const boards = byId("boards");
    const count = ROWS_FOR_COLUMNS.filter((n) => standings.length > n).length;
    const rows = Math.ceil(standings.length / (count || 1));
    while (boards.children.length > count) boards.lastChild.remove();
    while (boards.children.length < count) {
      boards.append(byId("board").content.firstElementChild.cloneNode(true));
    }
    boards.dataset.empty = whyNone;
    boards.dataset.count = count;
    boards.style.setProperty("--rows", rows);

    const most = Math.max(...standings.map(({ profit }) => Math.abs(profit))) || 1;
    [...boards.children].forEach((board, i) => {
      const part = standings.slice(i * rows, (i + 1) * rows);
      const table = board.querySelector("table");
      const made = fillTable(table, part, (each) => cells(each, asset, placesFor(most)));
      part.forEach(({ account, profit, rank }, j) => {
        made[j].className = signOf(profit);
        made[j].classList.toggle("own", account === this.#login.account);
        made[j].classList.toggle("leading", rank <= 3 && Number(profit) > 0);
        made[j].style.setProperty("--share", `${(100 * Math.abs(profit)) / most}%`);
      });
    });
    const unpriced = [...new Set(standings.flatMap((standing) => standing.unpriced))];
    const leftOut = unpriced.length ? `, without ${unpriced.join(", ")} (no price yet)` : "";
    const note = count ? `Profit in ${asset} at the last prices${leftOut}` : "";
    setText(byId("standings-note"), note, "dim");
  }
}

function cells({ rank, account, profit, positions, volume, fees }, asset, places) {
  const held = Object.entries(positions)
    .filter(([name, balance]) => name !== asset && Number(balance))
    .map(([name, balance]) => `${amount(balance, "", 0)} ${name}`);
  const figure = (decimal, plus) => amount(decimal, plus, places, places);
  return [
    String(rank),
    account,
    [figure(profit, "+"), signOf(profit)],
    held.join(" · "),
    figure(volume),
    figure(fees),
  ];
}
