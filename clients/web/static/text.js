// Text and numbers. Whatever comes from outside goes into the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function setText(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined) element.className = className;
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

// The gateway writes every price of an instrument with the same number of decimals, and every
// quantity too. Without the point they are integers, so sums and differences are exact.
export const places = (decimal) => decimal.split(".")[1]?.length ?? 0;
export const toUnits = (decimal) => BigInt(decimal.replace(".", ""));

export function fromUnits(units, count) {
  const digits = (units < 0n ? -units : units).toString().padStart(count + 1, "0");
  const point = digits.length - count;
  return (units < 0n ? "-" : "") + digits.slice(0, point) + (count ? "." : "") + digits.slice(point);
}

export const toMs = (time_ns) => Number(BigInt(time_ns) / 1_000_000n);
export const clock = (time_ms) => new Date(time_ms).toTimeString().slice(0, 8);
export const words = (code) => code.replaceAll("_", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
