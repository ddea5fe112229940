// The price and depth charts. Only here do decimals become floats, to be drawn.

import { clock, places } from "./text.js";

const AXIS_PX = 22;
const style = getComputedStyle(document.documentElement);
const [BUY, SELL, WARN, DIM, LINE, PAGE] = ["buy", "sell", "warn", "dim", "line", "page"].map(
  (name) => style.getPropertyValue(`--${name}`).trim(),
);

class Plot {
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const [width, height] = [this.width, this.height].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.font = `11px ${style.fontFamily}`;
    this.pen.textBaseline = "middle";
  }

  box(x, y, width, height, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(...[x, y, Math.max(1, width), Math.max(1, height)].map(Math.round));
  }

  text(text, x, y, align = "center", colour = DIM) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(text, x, y);
  }

  widthOf(text) {
    return this.pen.measureText(text).width;
  }

  say(text) {
    this.text(text, this.width / 2, this.height / 2);
  }
}

const scale = (from, to, start_px, end_px) => (value) =>
  start_px + ((value - from) / (to - from || 1)) * (end_px - start_px);

// At most about `count` round values, each a multiple of `unit`.
function marks(low, high, count, unit) {
  const rough = Math.max(1, (high - low) / Math.max(1, count) / unit);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = unit * power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.max(0, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

function candles(bars, interval_s) {
  const found = [];
  for (const bar of bars) {
    const [second, open, high, low, close, qty] = bar.map(Number);
    const time_s = second - (second % interval_s);
    if (found.at(-1)?.time_s !== time_s) found.push({ time_s, open, high, low, qty: 0 });
    const candle = found.at(-1);
    candle.high = Math.max(candle.high, high);
    candle.low = Math.min(candle.low, low);
    candle.close = close;
    candle.qty += qty;
  }
  return found;
}

export function drawPrices(canvas, bars, interval_s, instrument) {
  const plot = new Plot(canvas);
  if (!bars.length || !instrument) return plot.say("No trades yet");
  const last = bars.at(-1)[4];
  const tick = Number(instrument.tick);
  const right = plot.width - plot.widthOf(last) - 18;
  const bottom = plot.height - AXIS_PX;

  // A young market gets wide candles, so that it fills the chart sooner.
  const all = candles(bars, interval_s);
  const slot_px = Math.max(7, Math.min(17, Math.floor((right - 8) / all.length)));
  const shown = all.slice(-Math.max(1, Math.floor((right - 8) / slot_px)));
  const x = (i) => Math.round(right - 4 - (shown.length - i - 0.5) * slot_px);
  const high = Math.max(...shown.map((candle) => candle.high));
  const low = Math.min(...shown.map((candle) => candle.low));
  const margin = Math.max(tick, (10 * tick - (high - low)) / 2);
  const y = scale(low - margin, high + margin, bottom * 0.82, 12);

  for (const price of marks(low - margin, high + margin, bottom / 42, tick)) {
    plot.box(0, y(price), right, 1, `${LINE}99`);
    if (Math.abs(y(price) - y(Number(last))) > 16) {
      plot.text(price.toFixed(places(last)), right + 9, y(price), "left");
    }
  }
  const every = Math.ceil(18 / slot_px) * 5;
  const mostQty = Math.max(...shown.map((candle) => candle.qty));
  const half = Math.floor(slot_px * 0.35);
  shown.forEach((candle, i) => {
    if ((all.length - shown.length + i) % every === 0 && x(i) > 28) {
      plot.box(x(i), 0, 1, bottom, `${LINE}99`);
      plot.text(clock(1000 * candle.time_s), x(i), bottom + AXIS_PX / 2);
    }
    const rose = Math.sign(candle.close - candle.open) || candle.close - shown[i - 1]?.close;
    const colour = rose < 0 ? SELL : BUY;
    const volume_px = Math.ceil((candle.qty / mostQty) * bottom * 0.15);
    const [top, foot] = [y(candle.open), y(candle.close)].map(Math.round).sort((a, b) => a - b);
    plot.box(x(i) - half, bottom - volume_px, 2 * half + 1, volume_px, `${colour}4d`);
    plot.box(x(i), y(candle.high), 1, y(candle.low) - y(candle.high), colour);
    plot.box(x(i) - half, top, 2 * half + 1, foot - top + 1, colour);
    if (i === shown.length - 1) {
      for (let dash = 0; dash < right; dash += 6) plot.box(dash, y(candle.close), 2, 1, colour);
      plot.box(right + 3, y(candle.close) - 9, plot.width - right - 6, 18, colour);
      plot.text(last, right + 9, y(candle.close) + 1, "left", PAGE);
    }
  });
  plot.box(0, bottom, plot.width, 1, LINE);
}

// Running totals from the best price. One stray order far away would flatten all the rest.
function cumulative(levels, reach) {
  let total = 0;
  return levels
    .map(([price, qty]) => ({ price: Number(price), total: (total += Number(qty)) }))
    .filter(({ price }) => Math.abs(price - Number(levels[0][0])) <= reach);
}

export function drawDepth(canvas, { live, bids, asks, indication }, instrument) {
  const plot = new Plot(canvas);
  if (!instrument || !(bids.length || asks.length)) return plot.say(live ? "No orders" : "");
  const tick = Number(instrument.tick);
  const distances = [bids, asks]
    .flatMap((side) => side.map(([price]) => Math.abs(price - side[0][0])))
    .sort((a, b) => a - b);
  const reach = Math.max(10 * tick, 3 * distances[distances.length >> 1]);
  const sides = [cumulative(bids, reach), cumulative(asks, reach)];
  const points = sides.flat();
  const middle = (Number((bids[0] ?? asks[0])[0]) + Number((asks[0] ?? bids[0])[0])) / 2;
  const span = Math.max(...points.map(({ price }) => Math.abs(price - middle))) + 2 * tick;
  const most = Math.max(...points.map(({ total }) => total));

  const [priceDigits, qtyDigits] = [instrument.tick, instrument.lot].map(places);
  const price_px = plot.widthOf(middle.toFixed(priceDigits));
  const right = plot.width - Math.max(price_px, plot.widthOf(most.toFixed(qtyDigits))) - 18;
  const bottom = plot.height - AXIS_PX;
  const x = scale(middle - span, middle + span, 0, right);
  const y = scale(0, most, bottom, 14);
  for (const qty of marks(most / 20, most, bottom / 34, Number(instrument.lot))) {
    plot.box(0, y(qty), right, 1, `${LINE}99`);
    plot.text(qty.toFixed(qtyDigits), right + 9, y(qty), "left");
  }
  for (const price of marks(middle - span, middle + span, right / (price_px + 24), tick)) {
    if (x(price) > price_px / 2) plot.text(price.toFixed(priceDigits), x(price), bottom + 11);
  }

  const { pen } = plot;
  for (const [steps, colour, edge] of [[sides[0], BUY, 0], [sides[1], SELL, right]]) {
    if (!steps.length) continue;
    pen.beginPath();
    pen.moveTo(x(steps[0].price), bottom);
    steps.forEach(({ price, total }, i) => {
      pen.lineTo(x(price), y(total));
      pen.lineTo(i + 1 < steps.length ? x(steps[i + 1].price) : edge, y(total));
    });
    Object.assign(pen, { strokeStyle: colour, fillStyle: `${colour}26`, lineWidth: 1.5 });
    pen.stroke();
    pen.lineTo(edge, bottom);
    pen.fill();
  }
  if (indication) plot.box(x(Number(indication.price)), 0, 1, bottom, WARN);
  plot.box(0, bottom, plot.width, 1, LINE);
}
