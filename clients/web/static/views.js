// Which of the page's views shows. Each has an address, and moving between them keeps the login.

import { byId } from "./text.js";

const listeners = [];
const links = [...byId("views").children];
const offered = new Set(["market"]);

export const shownView = () => document.body.dataset.view;
export const onView = (listener) => listeners.push(listener);

export function offerView(name, isOffered) {
  if (offered.has(name) === isOffered) return;
  if (isOffered) offered.add(name);
  else offered.delete(name);
  arrange();
}

function arrange() {
  let view = links.find((link) => link.pathname === location.pathname)?.dataset.view ?? "market";
  // The operator logs in where everyone does.
  if (view === "operator" && !offered.has(view)) view = "market";
  document.body.dataset.view = view;
  for (const link of links) {
    const name = link.dataset.view;
    byId(`${name}-view`).hidden = name !== view;
    link.hidden = name !== view && !offered.has(name);
    link.ariaCurrent = name === view ? "page" : null;
  }
  byId("views").hidden = links.filter((link) => !link.hidden).length < 2;
  for (const listener of listeners) listener();
}

for (const link of links) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    history.pushState(null, "", link.pathname + location.search);
    arrange();
  });
}
addEventListener("popstate", arrange);
arrange();
