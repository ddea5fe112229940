// The headline, the ladder and the tape.

import {
  byId, capital, clock, fromUnits, nextChange, places, resizeRows, setCells, setText, toMs,
  toUnits,
} from "./text.js";

const SUMMARY_S = 15 * 60;

export function showHeadline({ symbol, trades, bids, asks, phase, until_ns, next }, bars) {
  const last = trades[0]?.price;
  const before = trades.find((trade) => trade.price !== last)?.price;
  const direction = !before ? "" : toUnits(last) > toUnits(before) ? "buy" : "sell";
  setText(byId("last"), last ?? "–", direction);
  setText(byId("bid"), bids[0]?.[0] ?? "–");
  setText(byId("ask"), asks[0]?.[0] ?? "–");
  const title = last ? `${last} ${symbol} · pricetime` : "pricetime";
  if (document.title !== title) document.title = title;

  const left_s = until_ns && Math.max(0, Math.ceil((toMs(until_ns) - Date.now()) / 1000));
  byId("phase").hidden = !phase;
  const left = until_ns ? ` · ${left_s} s` : "";
  setText(byId("phase"), capital(phase ?? "") + left, `badge phase ${phase}`);
  setText(byId("next"), nextChange(next, Date.now()));

  let high, low, lots = 0n;
  for (const [time_s, , barHigh, barLow, , qty] of bars) {
    if (time_s <= Date.now() / 1000 - SUMMARY_S) continue;
    if (!high || toUnits(barHigh) > toUnits(high)) high = barHigh;
    if (!low || toUnits(barLow) < toUnits(low)) low = barLow;
    lots += toUnits(qty);
  }
  setText(byId("high"), high ?? "–");
  setText(byId("low"), low ?? "–");
  setText(byId("volume"), lots ? fromUnits(lots, places(bars[0][5])) : "–");
}

export function showLadder(market, orders) {
  const row_px = parseFloat(getComputedStyle(byId("bids")).getPropertyValue("--row"));
  const count = Math.floor(byId("bids").clientHeight / row_px);
  const sides = [["bids", "buy"], ["asks", "sell"]].map(([name, side]) => {
    let total = 0n;
    const levels = market[name].slice(0, count).map(([price, qty]) => {
      total += toUnits(qty);
      return { price, qty, total };
    });
    return { name, levels, total, own: ownQuantities(orders, market.symbol, side) };
  });
  const most = Math.max(...sides.map(({ total }) => Number(total)));
  for (const { name, levels, own } of sides) {
    const rows = resizeRows(byId(name), levels.length, 4);
    levels.forEach(({ price, qty, total }, i) => {
      const yours = own.has(price) ? fromUnits(own.get(price), places(qty)) : "";
      setCells(rows[i], [yours, price, qty, fromUnits(total, places(qty))]);
      rows[i].style.setProperty("--share", `${(100 * Number(total)) / most}%`);
    });
  }
  setText(byId("spread"), ...betweenSides(market));
}

function ownQuantities(orders, symbol, side) {
  const own = new Map();
  for (const order of orders) {
    if (order.symbol === symbol && order.side === side && order.stop === null) {
      own.set(order.price, (own.get(order.price) ?? 0n) + toUnits(order.leaves));
    }
  }
  return own;
}

function betweenSides({ live, phase, indication, bids, asks }) {
  if (!live) return ["Waiting for the book", "dim"];
  if (indication) return [`Indicative ${indication.qty} @ ${indication.price}`, "warn"];
  if (phase === "auction") return ["Auction: no orders cross yet", "warn"];
  if (phase === "halted") return ["Trading is halted", "sell"];
  if (phase === "closed") return ["The market is closed", "dim"];
  if (!bids.length && !asks.length) return ["The book is empty", "dim"];
  if (!bids.length || !asks.length) return [bids.length ? "No offers" : "No bids", "dim"];
  const spread = toUnits(asks[0][0]) - toUnits(bids[0][0]);
  return [`Spread ${fromUnits(spread, places(bids[0][0]))}`, "dim"];
}

export function showTape({ trades }) {
  const rows = resizeRows(byId("tape"), trades.length, 3);
  trades.forEach(({ time_ns, price, qty, side }, i) => {
    setCells(rows[i], [clock(toMs(time_ns)), price, qty]);
    rows[i].children[1].className = side ?? "warn";
  });
}
