// Messages only change the state. The page is drawn from it at most once a frame.

import { drawDepth, drawPrices } from "./charts.js";
import { Desk } from "./desk.js";
import { showHeadline, showLadder, showTape } from "./quotes.js";
import { Socket } from "./socket.js";
import { byId, setText } from "./text.js";
import { pickPrice, setInstrument } from "./ticket.js";

const MAX_BARS = 7200; // two hours of seconds
const NO_MARKET = { live: false, bids: [], asks: [], trades: [] };

let venue = null; // while the gateway is connected
let instrument = null;
let market = NO_MARKET;
let bars = [];
let isDrawDue = false;

const socket = new Socket((message) => {
  if (message.type === "venue") {
    venue = message;
    list(venue.instruments);
  } else if (message.type === "closed") {
    venue = null;
  } else if (message.type === "market" && message.symbol === instrument?.symbol) {
    market = message;
  } else if (message.type === "bars" && message.symbol === instrument?.symbol) {
    const from_s = message.reset ? 0 : (message.bars[0]?.[0] ?? Infinity);
    bars = [...bars.filter(([time_s]) => time_s < from_s), ...message.bars].slice(-MAX_BARS);
  }
  desk.take(message);
  drawSoon();
});
const desk = new Desk(socket);

function list(instruments) {
  if (!instruments.length) return;
  byId("symbol").replaceChildren(...instruments.map(({ symbol }) => new Option(symbol, symbol)));
  watch(instrument?.symbol ?? new URLSearchParams(location.search).get("symbol"));
}

function watch(symbol) {
  const chosen = venue.instruments.find((each) => each.symbol === symbol) ?? venue.instruments[0];
  if (chosen.symbol !== instrument?.symbol) [market, bars] = [NO_MARKET, []];
  instrument = chosen;
  byId("symbol").value = chosen.symbol;
  setInstrument(chosen);
  socket.request({ type: "watch", symbol: chosen.symbol });
}

function drawSoon() {
  if (!isDrawDue) requestAnimationFrame(draw);
  isDrawDue = true;
}

function draw() {
  isDrawDue = false;
  const isLive = Boolean(venue?.connected && market.live);
  const link = !venue ? "Reconnecting" : !venue.connected ? "Venue offline" : "Loading";
  document.body.classList.toggle("live", isLive);
  setText(byId("link"), isLive ? "Live" : link);
  byId("symbol").disabled = !venue?.instruments.length;
  const interval_s = Number(byId("interval").querySelector(":checked").value);
  drawPrices(byId("price-chart"), bars, interval_s, instrument);
  drawDepth(byId("depth-chart"), market, instrument);
  showLadder(market, desk.orders);
  showHeadline(market, bars);
  showTape(market);
  desk.showActivity();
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
setInterval(drawSoon, 1000); // for an auction's countdown
