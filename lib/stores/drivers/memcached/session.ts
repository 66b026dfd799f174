import { messageOf } from '../../../errors';
import type { Client, Retrieved, Socket } from './client';
import { ServerClock } from './server-clock';

/** memcached reads a longer lifetime as a date, which must fit in 31 bits. */
const MAX_RELATIVE_SECONDS = 30 * 24 * 60 * 60;
const MAX_DATE = 2 ** 31 - 1;
const NEVER = 0;

const DEFAULT_ITEM_LIMIT = 1024 * 1024;

/** Room for an item's key, memcached's own fields and the header. */
const ITEM_OVERHEAD = 512;

const REFUSALS = ['NOT_STORED', 'EXISTS', 'NOT_FOUND'];

async function statistic(client: Client, command: string, name: string): Promise<number> {
  const { STAT = [] } = (await client.cmd(command)) as { STAT?: string[][] };
  return Number(STAT.find(([found]) => found === name)?.[1]);
}

async function readClock(client: Client): Promise<ServerClock> {
  const sentAt = performance.now();
  const seconds = await statistic(client, 'stats', 'time');
  return new ServerClock(seconds, performance.now() - sentAt);
}

/** Gives `false` where the server declined a command, which the client treats as an error. */
const wasAccepted = (reply: Promise<unknown>): Promise<boolean> =>
  reply.then(
    () => true,
    (error: unknown) => {
      if (REFUSALS.includes(messageOf(error))) return false;
      throw error;
    },
  );

/**
 * One connection to one server, which never outlives its socket. A restarted memcached gives out
 * the same CAS numbers again, so a number read over one connection must not be used over the next.
 */
export class Session {
  private constructor(
    private readonly client: Client,
    private readonly socket: Socket,
    public clock: ServerClock,
    /** The most bytes of a value that one item takes. */
    readonly capacity: number,
  ) {}

  static async open(client: Client): Promise<Session> {
    let socket!: Socket;
    await client.xsend((opened) => (socket = opened), { noreply: true });
    // The client's own timer keeps the process alive while a command is pending.
    socket.unref();
    const [clock, itemLimit] = await Promise.all([
      readClock(client),
      statistic(client, 'stats settings', 'item_size_max'),
    ]);
    return new Session(client, socket, clock, (itemLimit || DEFAULT_ITEM_LIMIT) - ITEM_OVERHEAD);
  }

  get isOpen(): boolean {
    return !this.socket.destroyed;
  }

  async checkClock(): Promise<void> {
    this.clock = await readClock(this.#use());
  }

  get(keys: readonly string[]): Promise<Retrieved> {
    return this.#use().retrieve('get', keys);
  }

  async gets(key: string): Promise<Retrieved[string] | undefined> {
    const found = await this.#use().retrieve('gets', [key]);
    return Object.hasOwn(found, key) ? found[key] : undefined;
  }

  store(
    command: 'set' | 'add' | 'cas',
    key: string,
    value: string | Buffer,
    deadline: number,
    casUniq?: string,
  ): Promise<boolean> {
    const lifetime = this.#lifetimeUntil(deadline);
    return wasAccepted(this.#use().store(command, key, value, { lifetime, casUniq }));
  }

  /** With a CAS number, only if the item still has it: by replacing it with one already expired. */
  delete(key: string, casUniq?: string): Promise<boolean> {
    const client = this.#use();
    return wasAccepted(
      casUniq
        ? client.store('cas', key, '', { lifetime: -1, casUniq })
        : client.cmd(`delete ${key}`),
    );
  }

  touch(key: string, deadline: number): Promise<boolean> {
    return wasAccepted(this.#use().cmd(`touch ${key} ${this.#lifetimeUntil(deadline)}`));
  }

  /** Rounded so that the server never drops an item early: its clock may tick right after a write. */
  #lifetimeUntil(deadline: number): number {
    const seconds = Math.max(Math.ceil((deadline - this.clock.now()) / 1_000), 0) + 1;
    if (seconds <= MAX_RELATIVE_SECONDS) return seconds;
    const date = Math.ceil(deadline / 1_000) + 2;
    return date <= MAX_DATE ? date : NEVER;
  }

  /** The client, for one command. The commands of one turn of the event loop leave together. */
  #use(): Client {
    if (!this.isOpen) throw new Error('The connection to memcached has closed.');
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      queueMicrotask(() => this.socket.uncork());
    }
    return this.client;
  }
}
