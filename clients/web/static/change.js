// The dialog in which a trader changes an open order.

import { byId, capital, fromUnits, onSubmit, places, setText, toUnits } from "./text.js";

const dialog = byId("change");
const form = dialog.querySelector("form");
const fields = form.elements;
let order = null; // as it was when the dialog opened
let send = null;

// `sender` takes the request, and gives what went wrong, if anything did.
export function askForChange(openOrder, sender) {
  [order, send] = [openOrder, sender];
  const values = { stop: order.stop, price: order.price, qty: order.leaves };
  for (const [name, value] of Object.entries(values)) {
    fields[name].value = value ?? "";
    fields[name].disabled = fields[name].closest("label").hidden = value === null;
  }
  setText(byId("change-what"), `${capital(order.side)} ${order.symbol}`, order.side);
  arrange();
  dialog.showModal();
}

export const closeChange = () => dialog.close();

// In the units of `like`, or null if it is not a plain decimal that they can hold.
function unitsLike(text, like) {
  const [, whole, fraction = ""] = text.trim().match(/^(-?\d+)(?:\.(\d*?)0*)?$/) ?? [];
  if (whole === undefined || fraction.length > places(like)) return null;
  return BigInt(whole + fraction.padEnd(places(like), "0"));
}

// The order may fill while the dialog is open, and neither request would undo that.
function readChange() {
  const { id, symbol, leaves, filled } = order;
  const changes = {};
  for (const name of ["price", "stop"]) {
    const [before, text] = [order[name], fields[name].value.trim()];
    if (before !== null && unitsLike(text, before) !== toUnits(before)) changes[name] = text;
  }
  const qty = unitsLike(fields.qty.value, leaves);
  const isSame = qty === toUnits(leaves);
  const asText = (units) => fromUnits(units, places(leaves));
  if (qty === null || qty <= 0n) return { hint: "Give a quantity above zero, in whole lots." };
  if (!Object.keys(changes).length && qty <= toUnits(leaves)) {
    if (isSame) return { hint: "Only a smaller quantity keeps the order's place." };
    const request = { type: "reduce", id, symbol, qty: asText(toUnits(leaves) - qty) };
    return { request, hint: "The order keeps its place in the queue." };
  }
  const total_qty = asText(qty + toUnits(filled));
  const request = { type: "modify", id, symbol, ...changes, total_qty };
  return { request, hint: "The order goes to the back of the queue." };
}

function arrange() {
  const { request, hint } = readChange();
  fields.apply.disabled = !request;
  setText(byId("change-hint"), hint, "hint");
}

form.addEventListener("input", arrange);
fields.back.onclick = closeChange;
onSubmit(form, async () => {
  form.inert = true; // a second reduction would take off as much again
  const fault = await send(readChange().request);
  form.inert = false;
  fields.apply.disabled = true;
  if (fault) setText(byId("change-hint"), fault, "warn");
  else closeChange();
});
