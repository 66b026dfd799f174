import { randomUUID } from 'node:crypto';
import { MemoizeError, show } from '../../../errors';
import type { Settings } from '../../settings';
import { within } from '../../timers';
import { IDLE_LIMIT, openChannel } from './messages';
import type { Channel, LobbyMessage, Request, ToClient, ToServer } from './messages';

interface Call {
  /** Absent once it is sent. */
  request: Request | undefined;
  resolve(answer: unknown): void;
  reject(error: Error): void;
}

/** One thread's line to the thread that serves a name. It opens on the first call. */
export class Caller {
  readonly #id = randomUUID();
  readonly #calls = new Map<number, Call>();
  #channels: { lobby: Channel<LobbyMessage>; line: Channel<ToServer> } | undefined;
  #nextId = 0;
  #server = 0n;
  /** Until then, the server is sure to have the line open. */
  #trustedUntil = 0;

  constructor(
    private readonly name: string,
    private readonly settings: Settings,
    private readonly onLobby: (message: LobbyMessage) => void,
  ) {}

  /** A call that could not be sent within the timeout is never sent. */
  call<Answer>(request: Request): Promise<Answer> {
    const id = this.#nextId++;
    const subject = `The thread that serves ${show(this.name)} (has serveStore been called?)`;
    const send = (): Promise<unknown> =>
      new Promise((resolve, reject) => {
        const call = { request, resolve, reject };
        this.#calls.set(id, call);
        if (performance.now() < this.#trustedUntil) this.#send(id, call);
        else this.#greet();
      });
    // Just ahead of the store's own timeout, whose message could not name the likely cause.
    const timeout = Math.max(this.settings.timeout - 1, 1);
    return within(timeout, subject, send).finally(() => this.#calls.delete(id)) as Promise<Answer>;
  }

  close(): void {
    this.#channels?.line.postMessage('goodbye');
    this.#channels?.line.close();
    this.#channels?.lobby.close();
    this.#channels = undefined;
    this.#trustedUntil = 0;
    this.#fail(new MemoizeError('STORE_CLOSED', 'The thread store was closed. Make a new one.'));
  }

  #greet(): void {
    this.#channels ??= {
      line: openChannel(this.name, this.#id, (message: ToClient) => this.#hearLine(message)),
      lobby: openChannel(this.name, undefined, (message: LobbyMessage) => this.#hearLobby(message)),
    };
    this.#channels.lobby.postMessage({ type: 'hello', client: this.#id });
  }

  #send(id: number, call: Call): void {
    if (!call.request) return;
    this.#channels?.line.postMessage({ server: this.#server, id, request: call.request });
    call.request = undefined;
    this.#trustedUntil = performance.now() + IDLE_LIMIT / 2;
  }

  #fail(error: Error, which: (call: Call) => boolean = () => true): void {
    for (const [id, call] of this.#calls) {
      if (!which(call)) continue;
      this.#calls.delete(id);
      call.reject(error);
    }
  }

  #hearLine(message: ToClient): void {
    if (message.type === 'answer') {
      this.#calls.get(message.id)?.resolve(message.answer);
    } else if (message.type === 'failure') {
      this.#calls.get(message.id)?.reject(new MemoizeError(message.code, message.message));
    } else if (message.prefix === this.settings.prefix) {
      this.#server = message.server;
      for (const [id, call] of this.#calls) this.#send(id, call);
    } else {
      const mismatch = `The store served as ${show(this.name)} has the prefix ${show(message.prefix)}. Give threadStore the same.`;
      this.#fail(new MemoizeError('INVALID_OPTION', mismatch));
    }
  }

  #hearLobby(message: LobbyMessage): void {
    if (message.type === 'up' || message.type === 'down') this.#trustedUntil = 0;
    if (message.type === 'down') {
      this.#fail(new Error('its server has stopped'), ({ request }) => !request);
    }
    if (message.type === 'up' && this.#calls.size > 0) this.#greet();
    this.onLobby(message);
  }
}
