import { MemoizeError, show, type ErrorCode } from '../../../errors';
import type { Change } from '../../driver';

// Every thread listens to the lobby, which carries greetings and broadcasts. Requests go over a line
// for each client, since a BroadcastChannel copies every message to all who have it open.

export type LobbyMessage =
  /** A client asks for its line to be opened. */
  | { readonly type: 'hello'; readonly client: string }
  /** A server has begun. Of two with one name, the later serves. */
  | { readonly type: 'up'; readonly startedAt: bigint }
  | { readonly type: 'down' }
  | { readonly type: 'message'; readonly channel: string; readonly message: string }
  /** The served store's own subscription has dropped. */
  | { readonly type: 'lost'; readonly channel: string };

export type Request =
  | { readonly method: 'read'; readonly keys: readonly string[]; readonly timed: boolean }
  | { readonly method: 'write'; readonly changes: readonly Change[] }
  /** The next page of a listing; with a prefix, the first. */
  | { readonly method: 'page'; readonly listing: number; readonly prefix?: string }
  | { readonly method: 'endListing'; readonly listing: number }
  | { readonly method: 'publish'; readonly channel: string; readonly message: string }
  /** With `afresh`, the server's own subscription is in doubt, and is made anew. */
  | { readonly method: 'subscribe'; readonly channel: string; readonly afresh: boolean };

/** A request names its server, since during a takeover two may have the line open. */
export type ToServer =
  { readonly server: bigint; readonly id: number; readonly request: Request } | 'goodbye';

export type ToClient =
  | { readonly type: 'welcome'; readonly server: bigint; readonly prefix: string }
  | { readonly type: 'answer'; readonly id: number; readonly answer: unknown }
  | { readonly type: 'failure'; readonly id: number; code: ErrorCode; message: string };

/**
 * A server cannot see a thread end, so it closes lines that have been idle this long. A client that
 * has been idle for half of it says hello again.
 */
export const IDLE_LIMIT = 60_000;

export interface Channel<Out> {
  postMessage(message: Out): void;
  close(): void;
}

/** Opens the lobby of a name or, with a client's id, that client's line. It keeps no thread alive. */
export function openChannel<In, Out>(
  name: string,
  client: string | undefined,
  onMessage: (message: In) => void,
): Channel<Out> {
  const channel = new BroadcastChannel(JSON.stringify(['memofold', 1, name, client]));
  channel.onmessage = (event) => onMessage((event as { data: In }).data);
  (channel as { unref?(): void }).unref?.();
  return channel;
}

export function checkName(name: unknown): void {
  if (typeof name === 'string' && name) return;
  throw new MemoizeError(
    'INVALID_ARGUMENT',
    `A served store needs a name, the same in every thread, but ${show(name)} came. Give a non-empty string.`,
  );
}
