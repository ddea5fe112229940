// Downloads the account's fills. They come from the venue, so those of its bots are there too.

import { byId, capital, notify, toMs } from "./text.js";

const COLUMNS = ["trade", "time", "symbol", "side", "price", "qty", "fee", "role", "id", "time_ns"];

export function offerFills(client, login) {
  const button = byId("download");
  login.onChange(() => (button.hidden = login.account === null));
  button.onclick = async () => {
    button.disabled = true;
    try {
      await download(client, login.account);
    } catch (error) {
      notify(capital(error.message), "warn");
    }
    button.disabled = false;
  };
}

async function download(client, account) {
  const lines = [COLUMNS.join(",")];
  let keptFrom = null;
  for (let [next, more] = ["1", true]; more; ) {
    const part = await client.fills(next);
    if (part.first !== next) keptFrom = part.first;
    for (const fill of part.fills) {
      const time = new Date(toMs(fill.time_ns)).toISOString();
      const cells = { ...fill, time, symbol: textCell(fill.symbol) };
      lines.push(COLUMNS.map((name) => cells[name] ?? "").join(","));
    }
    ({ next, more } = part);
  }
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(lines.map((line) => `${line}\n`), { type: "text/csv" }));
  link.download = `fills-${account.replace(/[^\w.-]/g, "_")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  const saved = `Saved ${lines.length - 1} ${lines.length === 2 ? "fill" : "fills"}`;
  if (!keptFrom) notify(saved);
  else notify(`${saved}. The venue no longer keeps those before trade ${keptFrom}.`, "warn");
}

// One cell, which no spreadsheet takes for a formula.
export function textCell(text) {
  const cell = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;|\s]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}
