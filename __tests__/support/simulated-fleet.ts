import { defineStore } from 'memofold/stores';
import type { AtomicDriver, Change, StoreOptions } from 'memofold/stores';
import { memoryDriver } from '../../lib/stores/drivers/memory';

// A fleet inside one test: several stores on one in-memory server, each over a connection whose
// requests can be held, failed or lost. Use it with Jest's fake timers.

export type Request =
  | { type: 'read'; keys: readonly string[]; timed: boolean }
  | { type: 'write'; changes: readonly Change[] }
  | { type: 'publish'; message: string }
  | { type: 'subscribe' }
  | { type: 'keys' };

export type Wire = <T>(request: Request, send: () => Promise<T>) => Promise<T>;

export const tick = (ms = 0) => jest.advanceTimersByTimeAsync(ms);

const never = () => new Promise<never>(() => {});

export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((yes, no) => ((resolve = yes), (reject = no)));
  return { promise, resolve, reject };
}

/** Steps the clock until a promise settles, and fails if that takes over `limit`. */
export async function eventually<T>(promise: Promise<T>, limit = 60_000, step = 5): Promise<T> {
  let isDone = false;
  const finish = () => (isDone = true);
  promise.then(finish, finish);
  await tick();
  for (let waited = 0; !isDone; waited += step) {
    if (waited >= limit) throw new Error(`Still pending after ${limit} ms`);
    await tick(step);
  }
  return promise;
}

const isEntry = (key: string) => key.includes(':e:');

export const isEntryRead = (request: Request) =>
  request.type === 'read' && request.keys.some(isEntry);

/** A write that puts a value, and no lease, into a slot. */
export const isCommit = (request: Request) =>
  request.type === 'write' &&
  request.changes.some(
    (change) => change.op === 'swap' && isEntry(change.key) && !change.value.includes('"lease"'),
  );

export class Connection {
  readonly requests: Request[] = [];
  readonly driver: AtomicDriver;
  wire: Wire = (_, send) => send();
  /** Decides when a broadcast message is handed over, if ever. */
  deliver: (handOver: () => void) => void = (handOver) => handOver();
  readonly #subscriptions = new Set<() => void>();

  constructor(server: AtomicDriver, { broadcast = true, listing = true } = {}) {
    const via = <T>(request: Request, send: () => Promise<T>) => {
      this.requests.push(request);
      return this.wire(request, send);
    };
    this.driver = {
      read: (keys, timed) =>
        via({ type: 'read', keys, timed }, async () =>
          // As a real server does, it tells a lifetime only when asked.
          (await server.read(keys, timed)).map(
            (item) => item && (timed ? item : { value: item.value }),
          ),
        ),
      write: (changes) => via({ type: 'write', changes }, () => server.write(changes)),
    };
    if (listing) {
      this.driver.keys = async function* (prefix) {
        yield await via({ type: 'keys' }, () => keysOf(server, prefix));
      };
    }
    if (!broadcast) return;
    this.driver.publish = (channel, message) =>
      via({ type: 'publish', message }, () => server.publish!(channel, message));
    this.driver.subscribe = (channel, onMessage, onLost) =>
      via({ type: 'subscribe' }, async () => {
        const end = await server.subscribe!(channel, (line) => this.deliver(() => onMessage(line)));
        const cut = () => (void end(), onLost(new Error('cut')));
        this.#subscriptions.add(cut);
        return () => (this.#subscriptions.delete(cut), end());
      });
  }

  get subscriptionCount() {
    return this.#subscriptions.size;
  }

  cutSubscription() {
    [...this.#subscriptions].forEach((cut) => cut());
  }

  /** Holds the next matching request, on its way to the server or on its way back. */
  hold(matches: (request: Request) => boolean, where: 'request' | 'reply') {
    const gate = deferred();
    const { wire } = this;
    const held = { isReached: false, release: gate.resolve, fail: gate.reject };
    this.wire = async (request, send) => {
      if (held.isReached || !matches(request)) return wire(request, send);
      held.isReached = true;
      if (where === 'request') return gate.promise.then(send);
      const reply = await send();
      await gate.promise;
      return reply;
    };
    return held;
  }

  freeze() {
    this.wire = never;
    this.deliver = () => {};
  }

  refuse() {
    this.wire = () => Promise.reject(new Error('connection refused'));
  }

  mend() {
    this.wire = (_, send) => send();
    this.deliver = (handOver) => handOver();
  }
}

export async function keysOf(server: AtomicDriver, prefix = '') {
  const keys: string[] = [];
  for await (const page of server.keys!(prefix)) keys.push(...page);
  const items = await server.read(keys, false);
  return keys.filter((_, at) => items[at]).sort();
}

export function createFleet(features?: { broadcast?: boolean; listing?: boolean }) {
  const server = memoryDriver();
  return {
    server,
    keys: (prefix?: string) => keysOf(server, prefix),
    /** Everything that the server holds, as one text. */
    async contents() {
      const items = await server.read(await keysOf(server), false);
      return items.map((item) => item?.value).join('\n');
    },
    /** Empties the server, as a restart does. */
    restart: () => server.close!(),
    /** One process's store. */
    connect(options?: StoreOptions) {
      const connection = new Connection(server, features);
      return Object.assign(connection, { store: defineStore(connection.driver, options) });
    },
  };
}
