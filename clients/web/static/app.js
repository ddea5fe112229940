// Messages only change the state. The market is drawn from it as often as the device can afford.

import { Activity } from "./activity.js";
import { drawDepth, drawPrices } from "./charts.js";
import { Desk } from "./desk.js";
import { offerFills } from "./fills.js";
import { Funds } from "./funds.js";
import { Login } from "./login.js";
import { OperatorView } from "./operator.js";
import { Client } from "./pricetime.mjs";
import { showHeadline, showLadder, showTape } from "./quotes.js";
import { Standings } from "./standings.js";
import { byId, setText } from "./text.js";
import { pickPrice, setInstrument } from "./ticket.js";
import { onView, shownView } from "./views.js";

const MAX_BARS = 7200; // two hours of seconds
const REST_FACTOR = 4;
const MAX_REST_MS = 3000;
const NO_MARKET = { live: false, bids: [], asks: [], trades: [] };

let instruments = [];
let instrument = null;
let market = NO_MARKET;
let bars = [];
let isStale = false;
let isDrawing = false;

const client = new Client("ws", { retry_ms: Infinity });
const login = new Login(client);
const desk = new Desk(client, login);
const activity = new Activity(client, login);
const funds = new Funds(client, login);
new Standings(client, login, (own, asset) => funds.showProfit(own, asset));
new OperatorView(client, login);
offerFills(client, login);

client.on("venue", (venue) => {
  if (!venue.instruments.length) return;
  instruments = venue.instruments;
  byId("symbol").replaceChildren(...instruments.map(({ symbol }) => new Option(symbol, symbol)));
  watch(instrument?.symbol ?? new URLSearchParams(location.search).get("symbol"));
});
client.on("market", (message) => {
  if (message.symbol === instrument?.symbol) market = message;
});
client.on("bars", (message) => {
  if (message.symbol !== instrument?.symbol) return;
  const from_s = message.reset ? 0 : (message.bars[0]?.[0] ?? Infinity);
  bars = [...bars.filter(([time_s]) => time_s < from_s), ...message.bars].slice(-MAX_BARS);
});
for (const type of ["venue", "disconnected", "market", "bars", "orders", "report", "transfer"]) {
  client.on(type, drawSoon);
}

function watch(symbol) {
  const chosen = instruments.find((each) => each.symbol === symbol) ?? instruments[0];
  if (chosen.symbol !== instrument?.symbol) [market, bars] = [NO_MARKET, []];
  instrument = chosen;
  byId("symbol").value = chosen.symbol;
  setInstrument(chosen);
  funds.watch(chosen.symbol);
  client.watch(chosen.symbol).catch(() => {}); // it has gone, and a `venue` will say so
}

// A device that takes long over a frame gets fewer of them, and has time left for the orders.
async function drawSoon() {
  isStale = true;
  if (isDrawing) return;
  isDrawing = true;
  try {
    while (isStale) {
      await new Promise(requestAnimationFrame);
      const start_ms = performance.now();
      isStale = false;
      draw();
      await new Promise(requestAnimationFrame); // by when it is painted
      const rest_ms = Math.min(REST_FACTOR * (performance.now() - start_ms), MAX_REST_MS);
      await new Promise((resolve) => setTimeout(resolve, rest_ms));
    }
  } finally {
    isDrawing = false;
  }
}

function draw() {
  const { venue } = client;
  const isLive = Boolean(venue?.connected && market.live);
  const link = !venue ? "Reconnecting" : !venue.connected ? "Venue offline" : "Loading";
  document.body.classList.toggle("live", isLive);
  setText(byId("link"), isLive ? "Live" : link);
  byId("symbol").disabled = !venue?.instruments.length;
  showHeadline(market, bars);
  if (shownView() !== "market") return;
  const interval_s = Number(byId("interval").querySelector(":checked").value);
  drawPrices(byId("price-chart"), bars, interval_s, instrument);
  drawDepth(byId("depth-chart"), market, instrument);
  showLadder(market, desk.orders);
  showTape(market);
  activity.show();
}

byId("symbol").addEventListener("change", ({ target }) => {
  history.replaceState(null, "", `?${new URLSearchParams({ symbol: target.value })}`);
  watch(target.value);
  drawSoon();
});
for (const side of [byId("bids"), byId("asks")]) {
  side.addEventListener("click", ({ target }) => {
    const row = target.closest(".row");
    if (row) pickPrice(row.children[1].textContent);
  });
}
byId("interval").addEventListener("change", drawSoon);
addEventListener("resize", drawSoon);
onView(drawSoon);
setInterval(drawSoon, 500); // for the countdowns
