import { MemoizeError } from '../../../errors';
import { backendOf, type Backend } from '../../backend';
import { storeError } from '../../errors';
import type { Store } from '../../types';
import { checkName, IDLE_LIMIT, openChannel } from './messages';
import type { Channel, LobbyMessage, ToClient, ToServer } from './messages';
import { Service, type Listings } from './service';

/** What {@link serveStore} returns. */
export interface ServedStore {
  /** Stops serving. The store itself stays open. */
  close(): void;
}

interface Line {
  readonly channel: Channel<ToClient>;
  readonly listings: Listings;
  usedAt: number;
}

/** Other threads see one driver that holds text, and would miss whatever a store keeps beside it. */
function checkServable(backend: Backend & { servers?: readonly unknown[] }): void {
  const obstacle =
    backend.settings.serializer === false
      ? 'keeps values by reference, and no other thread can read those. Leave out `serializer: false`'
      : backend.servers?.length !== 1 &&
        'has several tiers or servers. Serve one of them, or make the store in each thread';
  if (obstacle) throw new MemoizeError('UNSUPPORTED', `A store to be served ${obstacle}.`);
}

/**
 * Lets every thread of this process use `store`, through `threadStore(name)`. Serving keeps no
 * thread alive. A later call with the same name takes over.
 *
 * @example
 * serveStore(memoryStore(), 'shared');
 * new Worker('./worker.js'); // there: memoize(render, { name: 'render', store: threadStore('shared') })
 */
export function serveStore(store: Store, name: string): ServedStore {
  const backend = backendOf(store);
  checkName(name);
  checkServable(backend);

  const startedAt = process.hrtime.bigint();
  const lines = new Map<string, Line>();
  let isClosed = false;

  const lobby = openChannel<LobbyMessage, LobbyMessage>(name, undefined, (message) => {
    if (message.type === 'hello') welcome(message.client);
    else if (message.type === 'up' && message.startedAt > startedAt) close();
  });
  const service = new Service(backend.driver, (message) => isClosed || lobby.postMessage(message));

  function hangUp(client: string): void {
    lines.get(client)?.channel.close();
    lines.delete(client);
  }

  function openLine(client: string): Line {
    const reply = (message: ToClient): void => {
      if (lines.get(client) === line) line.channel.postMessage(message);
    };
    const channel = openChannel<ToServer, ToClient>(name, client, (message) => {
      if (message === 'goodbye') return hangUp(client);
      const { server, id, request } = message;
      if (server !== startedAt) return;
      line.usedAt = performance.now();
      service
        .answer(request, line.listings)
        .then((answer) => reply({ type: 'answer', id, answer }))
        .catch((cause) => {
          const { code, message } = storeError('The served store', cause);
          reply({ type: 'failure', id, code, message });
        });
    });
    const line: Line = { channel, listings: new Map(), usedAt: 0 };
    return line;
  }

  function welcome(client: string): void {
    const line = lines.get(client) ?? openLine(client);
    lines.set(client, line);
    line.usedAt = performance.now();
    line.channel.postMessage({
      type: 'welcome',
      server: startedAt,
      prefix: backend.settings.prefix,
    });
    for (const [other, { usedAt }] of lines) if (line.usedAt - usedAt > IDLE_LIMIT) hangUp(other);
  }

  function close(): void {
    if (isClosed) return;
    isClosed = true;
    service.close();
    for (const client of lines.keys()) hangUp(client);
    lobby.postMessage({ type: 'down' });
    lobby.close();
  }

  lobby.postMessage({ type: 'up', startedAt });
  return { close };
}
