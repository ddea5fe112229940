// Text and numbers. Whatever comes from outside goes into the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function setText(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined && element.className !== className) element.className = className;
}

export function newRow(cells) {
  const row = document.createElement("div");
  row.className = "row";
  for (let i = 0; i < cells; i++) row.append(document.createElement("span"));
  return row;
}

export function setCells(row, texts) {
  texts.forEach((text, i) => setText(row.children[i], text));
}

// Keeps the rows that there are, so that a click survives an update.
export function resizeRows(parent, count, cells) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(newRow(cells));
  return parent.children;
}

// `cells` gives an item's row. A cell is a text, or a text and a class, and it has the classes of
// its heading too. Returns the rows.
export function fillTable(table, items, cells) {
  const [body, heads] = [table.tBodies[0], table.tHead.rows[0].cells];
  while (body.rows.length > items.length) body.deleteRow(-1);
  items.forEach((item, i) => {
    const row = body.rows[i] ?? body.insertRow();
    cells(item).forEach((cell, j) => {
      const [text, className = ""] = [cell].flat();
      setText(row.cells[j] ?? row.insertCell(), text, `${heads[j].className} ${className}`);
    });
  });
  return body.rows;
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(form.elements);
  });
}

export const notify = (text, className = "") => setText(byId("notice"), text, className);

// The gateway writes every price of an instrument with the same number of decimals, and every
// quantity too. Without the point they are integers, so sums and differences are exact.
export const places = (decimal) => decimal.split(".")[1]?.length ?? 0;
export const toUnits = (decimal) => BigInt(decimal.replace(".", ""));

export function fromUnits(units, count) {
  const digits = (units < 0n ? -units : units).toString().padStart(count + 1, "0");
  const point = digits.length - count;
  const sign = units < 0n ? "-" : "";
  return sign + digits.slice(0, point) + (count ? "." : "") + digits.slice(point);
}

// An amount for reading, with its thousands apart. Zeros are dropped down to `least` places, and
// only what is beyond `most` places is rounded.
export function amount(decimal, plus = "", least = 2, most = Infinity) {
  let units = toUnits(decimal.replace("-", ""));
  const count = Math.min(places(decimal), most);
  const scale = 10n ** BigInt(places(decimal) - count);
  units = (units + scale / 2n) / scale;
  const [whole, all = ""] = fromUnits(units, count).split(".");
  const fraction = all.slice(0, least) + all.slice(least).replace(/0+$/, "");
  const sign = !units ? "" : decimal.startsWith("-") ? "-" : plus;
  return sign + whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction && `.${fraction}`);
}

// Cents, or enough places to show three digits of an amount that is less than one.
export const placesFor = (size) => (size && size < 1 ? 2 - Math.floor(Math.log10(size)) : 2);

// As the class that colours it.
export const signOf = (decimal) => ["sell", "", "buy"][Math.sign(decimal) + 1];

export const toMs = (time_ns) => Number(BigInt(time_ns) / 1_000_000n);
export const clock = (time_ms) => new Date(time_ms).toTimeString().slice(0, 8);
export const words = (code) => code.replaceAll("_", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const COMING = { continuous: "Opens", auction: "Auction", closed: "Closes", halted: "Halts" };
const HOUR_MS = 3_600_000;

// A countdown in the last hour, and before that the time in the viewer's zone.
export function nextChange(next, now_ms) {
  if (!next) return "";
  const [what, time_ms] = [COMING[next.phase] ?? capital(next.phase), toMs(next.time_ns)];
  const left_ms = Math.max(0, time_ms - now_ms);
  if (left_ms < HOUR_MS) {
    const left_s = Math.ceil(left_ms / 1000);
    return `${what} in ${Math.floor(left_s / 60)}:${String(left_s % 60).padStart(2, "0")}`;
  }
  const [then, time] = [new Date(time_ms), clock(time_ms).slice(0, 5)];
  if (then.toDateString() === new Date(now_ms).toDateString()) return `${what} at ${time}`;
  return `${what} ${then.toDateString().slice(0, 10)}, ${time}`;
}
