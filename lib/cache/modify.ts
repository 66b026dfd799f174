import type { Awaitable } from '../core/awaitable';
import { MemoizeError } from '../errors';
import { pause } from '../stores/commit';
import type { Draft, Stored } from '../stores/space';
import type { Operation } from './operation';

const MAX_ATTEMPTS = 1_000;

/** What to answer, and what to store first, if anything. */
export interface Decision<R> {
  readonly result: R;
  readonly draft?: Draft | undefined;
  /** Whether a live entry keeps its deadline. */
  readonly keepsLifetime?: boolean;
}

/**
 * Reads an entry, decides, and writes only if the entry is still the same. It tries again when the
 * store says that the write was not made, and never after a failure: that write may have landed.
 */
export async function modify<R>(
  operation: Operation,
  key: string,
  decide: (live: Stored | undefined) => Awaitable<Decision<R>>,
): Promise<R> {
  const { space, report, context } = operation;
  operation.requireAtomic();
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    if (attempt > 1) await pause(context.backend.settings, attempt - 2);
    const { stored, replace, remove } = (await space.inspect([key], report))[0]!;
    const live = stored && operation.isLive(stored) ? stored : undefined;
    const { result, draft, keepsLifetime = false } = await decide(live);
    if (!draft) return result;

    const keeps = keepsLifetime && live !== undefined;
    context.monitor.revision++;
    if (await (keeps || draft.ttl > 0 ? replace(draft, keeps) : remove())) return result;
  }
  const message = `Other writes to the key came first ${MAX_ATTEMPTS} times in a row, and nothing was changed. Spread the writes over more keys, and do not write a key inside its own \`update\`.`;
  throw new MemoizeError('CONFLICT', message);
}

/** The draft of a changed value, which keeps what the call does not set. */
export function successorOf(operation: Operation, old: Draft | undefined, value: unknown): Draft {
  const draft = operation.draftOf(value);
  if (!old) return draft;
  const tags = [...new Set([...(old.tags ?? []), ...(draft.tags ?? [])])];
  const { ttl, computeTime } = old;
  return { ...draft, ttl, tags, flags: draft.flags ?? old.flags, computeTime };
}

/** Announces what a change has stored, unless its lifetime was over already. */
export function announceStored(operation: Operation, key: string, draft: Draft | undefined): void {
  if (draft && draft.ttl > 0) operation.announce('store', key, draft);
}
