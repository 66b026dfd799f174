import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { HOST } from './daemon';

/** One client connection through a proxy. */
export interface Pipe {
  /** All that the client has sent. */
  sent: string;
  /** Whether the server's bytes are being thrown away, as by a network that has gone silent. */
  isSilent: boolean;
  readonly isOpen: boolean;
  cut(): void;
}

/** Stands between clients and a test's server, to count their traffic and to disturb it. */
export class Proxy {
  readonly pipes: Pipe[] = [];
  /** How often a client has sent something after an answer, or for the first time. */
  roundTrips = 0;
  /** Sees what a client sends before the server does, and may hold it back with a promise. */
  onRequest: (text: string, pipe: Pipe) => unknown = () => {};
  readonly #server = createServer((client) => this.#accept(client));

  private constructor(private readonly serverPort: number) {}

  static async start(serverPort: number): Promise<Proxy> {
    const proxy = new Proxy(serverPort);
    await once(proxy.#server.listen(0, HOST), 'listening');
    return proxy;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  /** The open connections that listen for broadcasts. */
  get subscriptions(): Pipe[] {
    return this.pipes.filter(({ sent, isOpen }) => isOpen && /subscribe\r\n|LISTEN "/i.test(sent));
  }

  async stop(): Promise<void> {
    this.pipes.forEach((pipe) => pipe.cut());
    await once(this.#server.close(), 'close');
  }

  #accept(client: Socket): void {
    const server = connect(this.serverPort, HOST);
    const pipe: Pipe = {
      sent: '',
      isSilent: false,
      get isOpen() {
        return !client.destroyed;
      },
      cut: () => [client, server].forEach((socket) => socket.destroy()),
    };
    this.pipes.push(pipe);
    let isAnswered = true;
    let queue = Promise.resolve();
    client.on('data', (chunk) => {
      if (isAnswered) this.roundTrips++;
      isAnswered = false;
      pipe.sent += chunk.toString('latin1');
      queue = queue
        .then(() => this.onRequest(chunk.toString('latin1'), pipe))
        .then(() => void server.write(chunk));
    });
    server.on('data', (chunk) => {
      isAnswered = true;
      if (!pipe.isSilent) client.write(chunk);
    });
    for (const socket of [client, server]) {
      socket.setNoDelay(true).on('error', pipe.cut).on('close', pipe.cut);
    }
  }
}
