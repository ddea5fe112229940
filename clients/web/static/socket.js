// The connection to the gateway, which comes back by itself.

const FIRST_PAUSE_MS = 200;
const MAX_PAUSE_MS = 2000;
const SILENCE_MS = 15_000; // three missed heartbeats

export class Socket {
  #socket = null;
  #pause_ms = FIRST_PAUSE_MS;
  #silence = 0;
  #waiting = new Map();
  #nextRef = 1;
  #onMessage;

  // Beside the gateway's messages, `onMessage` gets one of type "closed".
  constructor(onMessage) {
    this.#onMessage = onMessage;
    this.#open();
  }

  // Resolves to the reply or the error. Nothing is ever sent twice.
  request(message) {
    if (this.#socket?.readyState !== WebSocket.OPEN) {
      return Promise.resolve(failure("offline", "not connected, so nothing was sent"));
    }
    const ref = this.#nextRef++;
    this.#socket.send(JSON.stringify({ ...message, ref }));
    return new Promise((resolve) => this.#waiting.set(ref, resolve));
  }

  restart() {
    if (!this.#socket) return;
    clearTimeout(this.#silence);
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
    for (const resolve of this.#waiting.values()) {
      resolve(failure("unknown_outcome", "the connection dropped; check your open orders"));
    }
    this.#waiting.clear();
    this.#onMessage({ type: "closed" });
    setTimeout(() => this.#open(), this.#pause_ms);
    this.#pause_ms = Math.min(2 * this.#pause_ms, MAX_PAUSE_MS);
  }

  #open() {
    const address = new URL("ws", location.href);
    address.protocol = address.protocol.replace("http", "ws");
    this.#socket = new WebSocket(address);
    this.#socket.onclose = () => this.restart();
    this.#socket.onmessage = ({ data }) => {
      this.#pause_ms = FIRST_PAUSE_MS;
      this.#expectMore();
      const message = JSON.parse(data);
      const resolve = this.#waiting.get(message.ref) ?? this.#onMessage;
      this.#waiting.delete(message.ref);
      resolve(message);
    };
    this.#expectMore();
  }

  #expectMore() {
    clearTimeout(this.#silence);
    this.#silence = setTimeout(() => this.restart(), SILENCE_MS);
  }
}

const failure = (reason, text) => ({ type: "error", reason, text });
