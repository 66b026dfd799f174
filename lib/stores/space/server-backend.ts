import type { Backend } from '../backend';
import { Activity } from '../connection/activity';
import { atomicDriver, isSharded } from '../connection/adapt';
import { worstOf } from '../connection/breaker';
import { Broadcast } from '../connection/broadcast';
import { Priority } from '../connection/queue';
import { Server } from '../connection/server';
import type { AtomicDriver, BasicDriver, Driver, ShardedDriver } from '../driver';
import { memoryDriver } from '../drivers/memory';
import { finishAll, storeError } from '../errors';
import { rootOf } from '../format/keys';
import type { Settings } from '../settings';
import { within } from '../timers';
import type { Breaker } from '../types';
import { Space } from './space';
import type { Cluster, Opener } from './space';

/** The backend of one driver. */
export class ServerBackend implements Backend, Cluster {
  readonly driver: AtomicDriver;
  readonly isAtomic: boolean;
  readonly servers: readonly Server[];
  readonly breaker: Breaker;
  readonly broadcast: Broadcast;
  readonly activity: Activity = new Activity();
  readonly #given: Driver;
  readonly #subject: string;
  /** The names of the servers, if they are shards. */
  readonly #names: string[] | undefined;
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
    const shards = isSharded(given) ? [...given.shards] : [['', this.driver] as const];
    this.#names = isSharded(given) ? [...given.shards.keys()] : undefined;
    this.servers = shards.map(
      ([name, shard]) =>
        new Server(
          shard,
          name ? `${subject} at ${name}` : subject,
          settings,
          this.activity,
          dropFallback,
        ),
    );
    this.breaker = worstOf(this.servers.map(({ breaker }) => breaker));
    this.broadcast = new Broadcast(this.driver, subject, settings, isInProcess);
  }

  open(id: string, opener: Opener = {}): Space {
    return new Space(this, id, opener);
  }

  locate(address: string): number {
    if (!this.#names) return 0;
    try {
      const name = (this.#given as ShardedDriver).locate(address);
      if (this.#names.includes(name)) return this.#names.indexOf(name);
      throw new RangeError(`a key was located on ${name}, which is no server of it`);
    } catch (cause) {
      throw storeError(this.#subject, cause);
    }
  }

  fallback(id: string, needed: boolean, { owner, sharedSpace }: Opener = {}): Space | undefined {
    if (needed) this.#fallback ??= new ServerBackend(memoryDriver(), this.settings, true);
    return this.#fallback?.open(id, { owner, sharedSpace });
  }

  async clear(): Promise<void> {
    const root = rootOf(this.settings.prefix);
    const basic = this.#given as Partial<BasicDriver>;
    await this.#fallback?.clear();
    await finishAll(
      this.servers.map(async (server) => {
        if (!server.driver.keys && basic.clear) return server.attempt(() => basic.clear!(root));
        for await (const page of server.pages(root)) {
          await Promise.all(
            page.map((key) => server.write({ op: 'delete', key }, Priority.normal)),
          );
        }
      }),
    );
    await this.broadcast.announce(undefined, {});
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const leaving = this.servers.map((server) => server.close());
    this.#fallback = undefined;
    await Promise.all([this.broadcast.close(), ...leaving]);
    await within(this.settings.timeout, this.#subject, () => this.driver.close?.()).catch((cause) =>
      Promise.reject(storeError(this.#subject, cause)),
    );
  }
}
