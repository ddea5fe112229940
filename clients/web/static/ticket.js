// The order ticket: which fields apply, and the order that they make.

import { byId, capital, setText } from "./text.js";

const RESTING = ["gtc", "day", "gtd"];

const form = byId("ticket");
const fields = form.elements;
let symbol = "";

export function setInstrument(instrument) {
  if (instrument.symbol !== symbol) {
    // One instrument's price would be a costly mistake on another.
    for (const name of ["price", "stop", "qty", "display"]) fields[name].value = "";
  }
  symbol = instrument.symbol;
  fields.price.placeholder = fields.stop.placeholder = `tick ${instrument.tick}`;
  fields.qty.placeholder = `lot ${instrument.lot}`;
  arrange();
}

export function pickPrice(price) {
  fields[fields.kind.value === "stop" ? "stop" : "price"].value = price;
  arrange();
}

export function readOrder() {
  const order = { type: "order", symbol, price: "market" };
  for (const [name, value] of new FormData(form)) {
    if (name === "expires") order.expire_ns = `${new Date(value).getTime()}000000`;
    else if (name === "post_only") order.post_only = true;
    else if (name !== "kind" && (value.trim() || name !== "display")) order[name] = value.trim();
  }
  return order;
}

// A field that does not apply is disabled too, which keeps it out of the order.
function arrange() {
  const kind = fields.kind.value;
  const isStop = kind.startsWith("stop");
  const hasLimit = kind.endsWith("limit");
  for (const option of fields.tif.options) {
    option.disabled = kind === "market" && RESTING.includes(option.value);
  }
  if (fields.tif.selectedOptions[0].disabled) {
    fields.tif.dataset.before = fields.tif.value;
    fields.tif.value = "ioc";
  } else if (kind !== "market" && fields.tif.dataset.before) {
    fields.tif.value = fields.tif.dataset.before;
    delete fields.tif.dataset.before;
  }
  const mayRest = kind === "limit" && RESTING.includes(fields.tif.value);
  const applies = {
    price: hasLimit,
    stop: isStop,
    trigger: isStop,
    expires: fields.tif.value === "gtd",
    display: mayRest,
    post_only: mayRest,
  };
  for (const [name, does] of Object.entries(applies)) {
    fields[name].disabled = fields[name].closest("label").hidden = !does;
  }
  fields.stp.closest("label").classList.toggle("half", mayRest);

  const side = fields.side.value;
  const price = hasLimit ? fields.price.value && `@ ${fields.price.value}` : "at market";
  const stop = isStop && fields.stop.value && `on stop ${fields.stop.value}`;
  const label = [capital(side), fields.qty.value, symbol, price, stop].filter(Boolean).join(" ");
  setText(byId("send"), label, `send ${side}`);
}

form.addEventListener("input", arrange);
arrange();
