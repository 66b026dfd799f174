import type { Client, ClientClass } from './client';
import { Session } from './session';

export interface ConnectionOptions {
  /** After this many milliseconds without a reply, a connection is given up for a new one. */
  readonly patience: number;
  readonly tls: object | undefined;
}

/** Keeps one session with one server, opened when it is needed. */
export class Connector {
  #session: Session | undefined;
  #preparing: Promise<Session> | undefined;
  #client: Client | undefined;
  #abandon: ((error: Error) => void) | undefined;
  #isClosed = false;

  constructor(
    private readonly address: string,
    private readonly clientClass: Promise<ClientClass>,
    private readonly options: ConnectionOptions,
  ) {}

  session(): Session | Promise<Session> {
    if (this.#session?.isOpen && !this.#session.clock.isDoubtful) return this.#session;
    return (this.#preparing ??= this.#prepare().finally(() => (this.#preparing = undefined)));
  }

  close(): void {
    this.#isClosed = true;
    this.#abandon?.(new Error('The store was closed.'));
    this.#client?.shutdown();
  }

  async #prepare(): Promise<Session> {
    if (this.#session?.isOpen) await this.#session.checkClock();
    else this.#session = await this.#connect(await this.clientClass);
    return this.#session;
  }

  async #connect(MemcacheClient: ClientClass): Promise<Session> {
    if (this.#isClosed) throw new Error('The store was closed.');
    const { patience, tls } = this.options;
    const client = (this.#client = new MemcacheClient({
      server: this.address,
      cmdTimeout: patience,
      noDelay: true,
      tls,
    }));
    // The client's own connectTimeout cannot be cancelled, and would hold the process after close().
    const giveUp = (): void => this.#abandon?.(new Error(`${this.address} does not answer.`));
    const timer = setTimeout(giveUp, patience);
    try {
      return await new Promise((resolve, reject) => {
        this.#abandon = reject;
        Session.open(client).then(resolve, reject);
      });
    } catch (error) {
      client.shutdown();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}
