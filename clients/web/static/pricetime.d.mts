// The types of pricetime.mjs. Prices, quantities, amounts, ids, sequence numbers and times in
// nanoseconds come as strings, so that none is ever rounded.

/** A decimal as a string, or a whole number. A number with a fraction is refused. */
export type Exact = string | number | bigint;
export type Side = "buy" | "sell";
export type Phase = "continuous" | "auction" | "halted" | "closed";
export type TimeInForce = "gtc" | "day" | "ioc" | "fok" | "gtd";
export type SelfTrade = "none" | "cancel_taker" | "cancel_maker" | "cancel_both" | "decrement";
export type Trigger = "trade" | "quote";

/** A rejected order is not an error: it is an `Outcome`. */
export class ClientError extends Error {
  constructor(reason: string, text: string);
  /** One word for a program, such as `offline`, `unknown_outcome` or `bad_login`. */
  readonly reason: string;
}

/**
 * Connects at once, and again after every drop, until `close`. It then watches and logs in again,
 * and reports go on from the first that it has not seen. No request is held back or sent twice.
 */
export class Client {
  /** `url` is the page's address, or its WebSocket's. */
  constructor(url: string | URL, options?: ClientOptions);
  /** The latest `venue` message, or null while the gateway is out of reach. */
  get venue(): Venue | null;
  get loggedIn(): boolean;
  /** Just after the latest report. Give it to `login` in a later process, to go on from there. */
  get place(): Place | null;

  /** Returns a function that removes the listener. */
  on<T extends keyof Events>(type: T, listener: (message: Events[T]) => void): () => void;
  /** Starts `market` and `bars` for this instrument, in place of the last. */
  watch(symbol: string): Promise<void>;
  /** Starts `report` and `orders`. */
  login(login: Login): Promise<void>;
  logout(): void;
  close(): void;

  /** `price` may be "market". */
  buy(symbol: string, qty: Exact, price: Exact, options?: OrderOptions): Promise<Outcome>;
  sell(symbol: string, qty: Exact, price: Exact, options?: OrderOptions): Promise<Outcome>;
  cancel(id: Exact): Promise<Outcome>;
  /** Takes `qty` off an order, which keeps its place. */
  reduce(id: Exact, qty: Exact, options?: { symbol?: string }): Promise<Outcome>;
  /** Changes an order, which loses its place. */
  modify(id: Exact, changes: Changes): Promise<Outcome>;
  cancelAll(options?: { symbol?: string; side?: Side }): Promise<Outcome>;

  /** As they stood just after report `seq`. */
  balances(): Promise<{ seq: string; balances: Balance[] }>;
  /** An instrument's limits, assets and fees, by their keys in the configuration. */
  terms(symbol: string): Promise<{ terms: Record<string, string> }>;
  /** Needs no login where they are public. Where they are not, a trader gets only its own row. */
  standings(asset?: string): Promise<{ asset: string; public: boolean; standings: Standing[] }>;
  /** The account's fills from the trade numbered `first`. While `more`, ask again from `next`. */
  fills(first?: Exact): Promise<{ first: string; next: string; more: boolean; fills: Fill[] }>;

  /** For an operator, as are `accounts` and `trades`. */
  status(): Promise<Status>;
  accounts(): Promise<{ accounts: Account[] }>;
  /** Some trades from the number `first`, with both sides. Ask again from `next`. */
  trades(first?: Exact): Promise<{ first: string; next: string; trades: AccountTrade[] }>;

  /** Sends any order or query of the WebSocket, and gives its reply. */
  request(message: { type: string; [field: string]: unknown }): Promise<Record<string, unknown>>;
}

export interface ClientOptions {
  /** How long `watch` and `login` wait for a venue. The default is 30,000; it may be Infinity. */
  retry_ms?: number;
  /** In place of the global one, such as that of the `ws` package. */
  WebSocket?: new (url: string) => unknown;
}

export interface Login {
  account: string;
  token?: string;
  /** Only a login with the same name replaces it. The default is a temporary name of its own. */
  connection?: string;
  cancel_on_disconnect?: boolean;
  /** Asks for `transfer`. */
  transfers?: boolean;
  place?: Place | null;
}

export interface Place {
  connection: string;
  session: string;
  next_seq: string;
  next_transfer: string;
}

export interface OrderOptions {
  id?: Exact;
  tif?: TimeInForce;
  post_only?: boolean;
  stp?: SelfTrade;
  display?: Exact;
  stop?: Exact;
  trigger?: Trigger;
  expire_ns?: Exact;
}

export interface Changes {
  price?: Exact;
  qty?: Exact;
  /** In place of `qty`: counts what has filled. */
  total_qty?: Exact;
  stop?: Exact;
  /** Needed where instruments differ in tick or lot. */
  symbol?: string;
}

export interface Outcome {
  status: "open" | "filled" | "cancelled" | "rejected" | "done";
  id: string | null;
  filled: string;
  leaves: string;
  /** Why it was rejected or cancelled; otherwise empty. */
  reason: string;
  /** `no_funds`, in numbers. */
  text?: string;
}

export interface Events {
  venue: Venue;
  market: Market;
  /** A bar replaces an earlier one of the same second. `reset` says to forget all others. */
  bars: { symbol: string; reset: boolean; bars: Bar[] };
  report: Report;
  transfer: Transfer;
  /** In place of the reports from `first` up to, but not including, `next`. */
  gap: { first: string; next: string };
  /** The newest open orders, just after report `seq`. */
  orders: { seq: string; count: number; orders: OpenOrder[] };
  /** After the first login, and after each reconnect. */
  logged_in: { resumed: boolean };
  /** The session is over, and the client will not log in again by itself. */
  logged_out: { reason: string; text: string };
  /** The gateway is out of reach, and the client is trying again. */
  disconnected: object;
}

export interface Venue {
  version: number;
  connected: boolean;
  login: boolean;
  instruments: { symbol: string; tick: string; lot: string }[];
}

export type Level = [price: string, qty: string];
export type Bar = [
  time_s: number, open: string, high: string, low: string, close: string, qty: string,
];

export interface PhaseChange {
  phase: Phase;
  time_ns: string;
}

export interface Market {
  symbol: string;
  live: boolean;
  phase: Phase | null;
  indication: { price: string; qty: string } | null;
  until_ns: string | null;
  next: PhaseChange | null;
  bids: Level[];
  asks: Level[];
  trades: { number: string; price: string; qty: string; side: Side | null; time_ns: string }[];
}

export interface Report {
  seq: string;
  event: "accepted" | "rejected" | "fill" | "cancelled" | "reduced" | "modified" | "triggered";
  id: string;
  symbol: string;
  side: Side;
  price: string | null;
  qty: string;
  leaves: string;
  detail: string;
  trade: string | null;
  time_ns: string;
  fee: string | null;
}

export interface Transfer {
  number: string;
  cause: string;
  id: string;
  asset: string;
  amount: string;
  balance: string;
  symbol: string | null;
  time_ns: string;
}

export interface OpenOrder {
  id: string;
  symbol: string;
  side: Side;
  price: string | null;
  leaves: string;
  filled: string;
  tif: TimeInForce;
  post_only: boolean;
  stp: SelfTrade;
  display: string | null;
  stop: string | null;
  trigger: Trigger;
  expire_ns: string | null;
}

export interface Fill {
  trade: string;
  symbol: string;
  side: Side;
  price: string;
  qty: string;
  time_ns: string;
  id: string;
  role: "maker" | "taker" | "auction";
  fee: string | null;
}

export interface Balance {
  account: string;
  asset: string;
  balance: string;
  held: string;
  /** Null, as is `available`, where credit is unlimited. */
  credit: string | null;
  available: string | null;
  deposited: string;
}

export interface Standing {
  rank: number | null;
  account: string;
  profit: string;
  volume: string;
  fees: string;
  positions: Record<string, string>;
  unpriced: string[];
}

export interface Status {
  time_ns: string;
  halted: boolean;
  trouble: string | null;
  trades: string;
  accounts: number;
  connections: number;
  instruments: {
    symbol: string;
    phase: string;
    last: string | null;
    open_orders: number;
    next: PhaseChange | null;
    settings: Record<string, string>;
  }[];
}

export interface Account {
  name: string;
  role: "trader" | "operator" | "read_only";
  state: "active" | "disabled" | "removed";
  connections: string[];
  open_orders: number;
  limits: Record<string, string>;
}

export interface AccountTrade {
  number: string;
  symbol: string;
  side: Side | null;
  price: string;
  qty: string;
  time_ns: string;
  buyer: string;
  buy_id: string;
  seller: string;
  sell_id: string;
  buy_fee: string | null;
  sell_fee: string | null;
}
