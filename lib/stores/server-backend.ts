import { atomicDriver, isSharded } from './adapt';
import type { Backend, Opener } from './backend';
import { worstOf } from './breaker';
import { Broadcast } from './broadcast';
import type { AtomicDriver, BasicDriver, Driver } from './driver';
import { memoryDriver } from './drivers/memory';
import { rootOf } from './format/keys';
import { finishAll } from './scatter';
import { Server, storeError } from './server';
import { ServerSpace } from './server-space';
import type { Cluster } from './server-space';
import type { Settings } from './settings';
import type { Space } from './space';
import { within } from './timers';
import type { Breaker } from './types';

/** The backend of one driver. */
export class ServerBackend implements Backend, Cluster {
  readonly driver: AtomicDriver;
  readonly isAtomic: boolean;
  readonly servers: readonly Server[];
  readonly breaker: Breaker;
  readonly broadcast: Broadcast;
  readonly #given: Driver;
  readonly #subject: string;
  readonly #shards = new Map<string, Server>();
  readonly #locate: (address: string) => string;
  #fallback: Backend | undefined;
  #closing: Promise<void> | undefined;

  /** @param isInProcess whether the driver keeps its data in this thread's memory */
  constructor(
    given: Driver,
    readonly settings: Settings,
    isInProcess: boolean = false,
  ) {
    this.#given = given;
    this.driver = atomicDriver(given, settings.timeout);
    this.isAtomic = this.driver === given || isSharded(given);
    const subject = (this.#subject = given.name ? `The ${given.name} store` : 'The store');
    // No reset elsewhere reaches the fallback, so what one outage left must not serve in the next.
    const dropFallback = (): void => (this.#fallback = undefined);
    if (isSharded(given)) {
      for (const [name, shard] of given.shards) {
        this.#shards.set(name, new Server(shard, `${subject} at ${name}`, settings, dropFallback));
      }
      this.#locate = (address) => given.locate(address);
    } else {
      this.#shards.set('', new Server(this.driver, subject, settings, dropFallback));
      this.#locate = () => '';
    }
    this.servers = [...this.#shards.values()];
    this.breaker = worstOf(this.servers.map(({ breaker }) => breaker));
    this.broadcast = new Broadcast(this.driver, subject, settings, isInProcess);
  }

  open(id: string, opener: Opener = {}): Space {
    return new ServerSpace(this, id, opener);
  }

  locate(address: string): Server {
    try {
      const name = this.#locate(address);
      const server = this.#shards.get(name);
      if (!server) throw new RangeError(`a key was located on ${name}, which is no server of it`);
      return server;
    } catch (cause) {
      throw storeError(this.#subject, cause);
    }
  }

  fallback(id: string, needed: boolean): Space | undefined {
    if (needed) this.#fallback ??= new ServerBackend(memoryDriver(), this.settings, true);
    return this.#fallback?.open(id);
  }

  async clear(): Promise<void> {
    const root = rootOf(this.settings.prefix);
    const basic = this.#given as Partial<BasicDriver>;
    await this.#fallback?.clear();
    await finishAll(
      this.servers.map(async (server) => {
        if (!server.driver.keys && basic.clear)
          return server.attempt(() => basic.clear!(root), true);
        for await (const page of server.pages(root)) {
          await server.write(page.map((key) => ({ op: 'delete', key })));
        }
      }),
    );
    await this.broadcast.announce(undefined, {});
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.servers.forEach((server) => server.close());
    this.#fallback = undefined;
    await this.broadcast.close();
    await within(this.settings.timeout, this.#subject, () => this.driver.close?.()).catch((cause) =>
      Promise.reject(storeError(this.#subject, cause)),
    );
  }
}
