// Asks the venue something again and again, while the page is in sight.

import { ClientError } from "./pricetime.mjs";

const MIN_REST_MS = 250;
const MAX_REST_MS = 5000;
const REST_FACTOR = 5; // a question that took the venue long is asked less often

export class Poll {
  #ask;
  #period_ms;
  #isDue = false;
  #wake = () => {};

  // A `ClientError` from `ask` only means that it is tried again.
  constructor(period_ms, ask) {
    this.#ask = ask;
    this.#period_ms = period_ms;
    document.addEventListener("visibilitychange", () => this.soon());
    queueMicrotask(() => this.#run());
  }

  soon() {
    this.#isDue = true;
    this.#wake();
  }

  async #run() {
    for (;;) {
      const start_ms = performance.now();
      this.#isDue = false;
      try {
        if (!document.hidden) await this.#ask();
      } catch (error) {
        if (!(error instanceof ClientError)) reportError(error);
      }
      const rest_ms = MIN_REST_MS + REST_FACTOR * (performance.now() - start_ms);
      await new Promise((resolve) => setTimeout(resolve, Math.min(rest_ms, MAX_REST_MS)));
      if (this.#isDue) continue;
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, this.#period_ms - MIN_REST_MS);
      });
    }
  }
}
