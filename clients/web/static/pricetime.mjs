// A client of pricetime's WebSocket, for browsers and Node.js. It needs no other file.
// pricetime.d.mts describes each method and message.

const FIRST_PAUSE_MS = 200;
const MAX_PAUSE_MS = 2000;
const SILENCE_MS = 15_000; // three missed heartbeats
const RETRY_MS = 30_000;
const OPEN = 1;
// After any other reason, logging in again would fail too, or throw someone else out.
const PASSING = ["unreachable", "offline", "unknown_outcome"];

export class ClientError extends Error {
  name = "ClientError";

  constructor(reason, text) {
    super(text);
    this.reason = reason;
  }
}

export class Client {
  #url;
  #WebSocket;
  #retry_ms;
  #socket = null;
  #isClosed = false;
  #pause_ms = FIRST_PAUSE_MS;
  #timer; // for silence while there is a socket, and otherwise for the next attempt
  #loginTimer;
  #listeners = new Map();
  #waiting = new Map(); // what to do with each answer, by ref
  #nextRef = 1;
  #venue = null;
  // What is asked for again on every socket. Orders are never among these.
  #watch = null;
  #watched = null; // the latest that was granted, which outlasts one that is refused
  #login = null;
  #state = "out"; // or "asking", or "in"
  #place = null;

  constructor(url, { retry_ms = RETRY_MS, WebSocket = globalThis.WebSocket } = {}) {
    if (!WebSocket) {
      throw new TypeError("there is no WebSocket: use Node.js 22, or --experimental-websocket");
    }
    this.#url = new URL(url, globalThis.location?.href);
    if (this.#url.pathname.endsWith("/")) this.#url.pathname += "ws";
    this.#url.protocol = this.#url.protocol.replace("http", "ws");
    this.#WebSocket = WebSocket;
    this.#retry_ms = retry_ms;
    this.#open();
  }

  get venue() {
    return this.#venue;
  }

  get loggedIn() {
    return this.#state === "in";
  }

  get place() {
    return this.#place && { ...this.#place };
  }

  on(type, listener) {
    if (!this.#listeners.has(type)) this.#listeners.set(type, new Set());
    this.#listeners.get(type).add(listener);
    return () => void this.#listeners.get(type).delete(listener);
  }

  watch(symbol) {
    this.#watch?.grant();
    const wish = (this.#watch = this.#wish({ type: "watch", symbol }));
    this.#sendWatch();
    return wish.granted;
  }

  async login({ place = null, ...login }) {
    if (this.#login) throw new ClientError("bad_request", "log out first, or use another client");
    login.connection ??= place?.connection ?? `~js-${Math.random().toString(36).slice(2, 10)}`;
    const wish = (this.#login = this.#wish({ ...login, type: "login" }));
    this.#place = place && { ...place, connection: login.connection };
    this.#sendLogin();
    try {
      await wish.granted;
    } catch (error) {
      if (this.#login === wish) this.logout();
      throw error;
    }
  }

  logout() {
    this.#login?.deny(new ClientError("closed", "logged out"));
    this.#login = this.#place = null;
    if (this.#state !== "out") this.#drop();
  }

  close() {
    this.#isClosed = true;
    for (const wish of [this.#watch, this.#login]) wish?.deny(closed());
    this.#drop();
  }

  buy(symbol, qty, price, options) {
    return this.request({ ...options, type: "order", side: "buy", symbol, qty, price });
  }

  sell(symbol, qty, price, options) {
    return this.request({ ...options, type: "order", side: "sell", symbol, qty, price });
  }

  cancel(id) {
    return this.request({ type: "cancel", id });
  }

  reduce(id, qty, options) {
    return this.request({ ...options, type: "reduce", id, qty });
  }

  modify(id, changes) {
    return this.request({ ...changes, type: "modify", id });
  }

  cancelAll(options) {
    return this.request({ ...options, type: "cancel_all" });
  }

  balances() {
    return this.request({ type: "balances" });
  }

  terms(symbol) {
    return this.request({ type: "terms", symbol });
  }

  standings(asset) {
    return this.request({ type: "standings", asset });
  }

  fills(first) {
    return this.request({ type: "fills", first });
  }

  status() {
    return this.request({ type: "status" });
  }

  accounts() {
    return this.request({ type: "accounts" });
  }

  trades(first) {
    return this.request({ type: "trades", first });
  }

  request(message) {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw closed();
      // The gateway would take it after the login, however long that has to wait.
      if (this.#state === "asking" || (this.#login && this.#state === "out")) throw offline();
      this.#send(message, (answer) => (answer instanceof Error ? reject : resolve)(answer));
    });
  }

  // A standing request, with a promise of its first success.
  #wish(request) {
    const wish = { request };
    let timer;
    wish.granted = new Promise((grant, deny) => Object.assign(wish, { grant, deny }));
    wish.granted = wish.granted.finally(() => clearTimeout(timer));
    if (this.#isClosed) {
      wish.deny(closed());
    } else if (Number.isFinite(this.#retry_ms)) {
      const text = `no venue answered at ${this.#url} for ${this.#retry_ms} ms`;
      timer = setTimeout(() => wish.deny(new ClientError("unreachable", text)), this.#retry_ms);
    }
    return wish;
  }

  #sendWatch() {
    const wish = this.#watch;
    if (!wish || !this.#venue?.connected) return;
    this.#send(wish.request, (answer) => {
      if (!(answer instanceof Error)) {
        this.#watched = wish;
        wish.grant();
      } else if (!PASSING.includes(answer.reason)) {
        if (this.#watch === wish) this.#watch = this.#watched;
        wish.deny(answer);
      }
    });
  }

  #sendLogin() {
    clearTimeout(this.#loginTimer);
    const wish = this.#login;
    if (!wish || this.#state !== "out" || !this.#venue?.connected) return;
    this.#state = "asking";
    this.#send({ ...wish.request, ...this.#place }, (answer) => {
      if (this.#login !== wish) return;
      if (answer instanceof Error) return this.#lose(answer);
      const { session, next_seq, next_transfer } = answer;
      const resumed = this.#place !== null;
      this.#place = { connection: wish.request.connection, session, next_seq, next_transfer };
      this.#state = "in";
      wish.wasGranted = true;
      wish.grant();
      this.#emit({ type: "logged_in", resumed });
    });
  }

  #lose(error) {
    const wish = this.#login;
    this.#state = "out";
    if (PASSING.includes(error.reason)) {
      if (this.#socket) this.#loginTimer = setTimeout(() => this.#sendLogin(), MAX_PAUSE_MS / 2);
      return;
    }
    this.#login = this.#place = null;
    const { reason, message: text } = error;
    if (wish?.wasGranted) this.#emit({ type: "logged_out", reason, text });
    else wish?.deny(error);
  }

  #send(message, onAnswer) {
    if (this.#socket?.readyState !== OPEN) return onAnswer(offline());
    const ref = String(this.#nextRef++);
    this.#socket.send(JSON.stringify({ ...message, ref }, wholeNumbersAsText));
    this.#waiting.set(ref, onAnswer);
  }

  #open() {
    this.#socket = new this.#WebSocket(this.#url.href);
    this.#socket.onclose = this.#socket.onerror = () => this.#drop();
    this.#socket.onmessage = ({ data }) => {
      this.#pause_ms = FIRST_PAUSE_MS;
      this.#expectMore();
      this.#take(JSON.parse(data));
    };
    this.#expectMore();
  }

  #take({ ref, ...message }) {
    const { type, reason, text } = message;
    if (this.#waiting.has(ref)) {
      const onAnswer = this.#waiting.get(ref);
      this.#waiting.delete(ref);
      return onAnswer(type === "error" ? new ClientError(reason, text) : message);
    }
    if (type === "logged_out") return this.#lose(new ClientError(reason, text));
    if (this.#place) {
      if (type === "report") this.#place.next_seq = after(message.seq);
      if (type === "gap") this.#place.next_seq = message.next;
      if (type === "transfer") this.#place.next_transfer = after(message.number);
    }
    if (type === "venue") {
      const wasConnected = this.#venue?.connected;
      this.#venue = message;
      if (!wasConnected) this.#sendWatch();
      this.#sendLogin();
    }
    this.#emit(message);
  }

  #emit(message) {
    for (const listener of [...(this.#listeners.get(message.type) ?? [])]) listener(message);
  }

  #expectMore() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#drop(), SILENCE_MS);
  }

  #drop() {
    const [socket, wasHeard] = [this.#socket, this.#venue !== null];
    const unanswered = [...this.#waiting.values()];
    clearTimeout(this.#timer);
    clearTimeout(this.#loginTimer);
    this.#waiting.clear();
    this.#socket = this.#venue = null;
    this.#state = "out";
    if (socket) {
      socket.onmessage = socket.onclose = socket.onerror = () => {};
      socket.close();
    }
    if (!this.#isClosed) {
      // By chance, so that a roomful of clients does not come back all at once.
      this.#timer = setTimeout(() => this.#open(), this.#pause_ms * (0.5 + Math.random() / 2));
      this.#pause_ms = Math.min(2 * this.#pause_ms, MAX_PAUSE_MS);
    }
    const text = "the connection dropped, and the request may have been applied";
    for (const onAnswer of unanswered) onAnswer(new ClientError("unknown_outcome", text));
    if (wasHeard && !this.#isClosed) this.#emit({ type: "disconnected" });
  }
}

const closed = () => new ClientError("closed", "the client is closed");
const offline = () => new ClientError("offline", "not connected, so nothing was sent");
const after = (number) => String(BigInt(number) + 1n);

// Any other number may have been rounded already, so the gateway refuses it.
const wholeNumbersAsText = (_, value) =>
  typeof value === "bigint" || Number.isSafeInteger(value) ? String(value) : value;
