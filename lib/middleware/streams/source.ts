// The kinds of stream that a function may give, each told by its members and read in one way.

import { ignore } from '../../calls/awaitable';
import { isObject } from '../../data/properties';
import { MemoizeError, show } from '../../errors';
import { isSignal, reasonOf } from '../source/signals';
import type { Head } from './recording';

/** A stream that is being read. */
export interface Source {
  readonly read: () => PromiseLike<{ done?: boolean; value?: unknown }>;
  /** It may throw or reject. */
  readonly cancel: (reason: unknown) => unknown;
  readonly head?: Head;
  readonly cookies?: readonly string[];
}

/** What some async iterables have to end a pending read, which `return` would wait for. */
interface Interruptible {
  /** Node's streams. */
  readonly destroy?: unknown;
  /** The streams of the OpenAI and Anthropic SDKs. */
  readonly controller?: Partial<AbortController>;
}

const isResponse = (value: object): value is Response => 'bodyUsed' in value && 'status' in value;

const isWebStream = (value: object): value is ReadableStream<unknown> => 'getReader' in value;

export const isStream = (value: unknown): value is object =>
  isObject(value) && (Symbol.asyncIterator in value || isWebStream(value) || isResponse(value));

export function refuseResult(problem: string): never {
  throw new MemoizeError('INVALID_RESULT', `The function given to streamed() ${problem}`);
}

export const refuseNonStream = (value: unknown): never =>
  refuseResult(
    `must give an async iterable, a ReadableStream or a Response, but gave ${show(value)}. ` +
      'Return one of those, or memoize the function without streamed().',
  );

/** Takes a stream for reading. */
export function sourceOf(value: unknown): Source {
  if (!isStream(value)) return refuseNonStream(value);
  if (isResponse(value)) return ofResponse(value);
  if (!isWebStream(value)) return ofIterable(value as AsyncIterable<unknown>);
  if (value.locked) refuseResult('gave a stream that has a reader. Return one that is unread.');
  const reader = value.getReader();
  return { read: () => reader.read(), cancel: (reason) => reader.cancel(reason) };
}

function ofIterable(iterable: AsyncIterable<unknown> & Interruptible): Source {
  const iterator = iterable[Symbol.asyncIterator]();
  const { destroy, controller } = iterable;
  const signal = controller?.signal;
  return {
    async read() {
      const step = await iterator.next();
      // An SDK's stream that is aborted ends as if it were whole.
      if (step.done && isSignal(signal) && signal.aborted) throw reasonOf(signal);
      return step;
    },
    cancel() {
      if (typeof destroy === 'function') destroy.call(iterable);
      if (isSignal(signal)) controller!.abort?.();
      return iterator.return?.();
    },
  };
}

function ofResponse(response: Response): Source {
  const { ok, status, statusText, url, body } = response;
  if (response.bodyUsed)
    refuseResult('gave a Response whose body has been read. Return it unread, or read a clone.');
  const pairs: [name: string, value: string][] = [];
  const cookies: string[] = [];
  response.headers.forEach((value, name) => {
    if (name === 'set-cookie') cookies.push(value);
    else pairs.push([name, value]);
  });
  const head = { ok, status, statusText, headers: Object.fromEntries(pairs), url };
  if (body === null)
    return { read: () => Promise.resolve({ done: true }), cancel: ignore, head, cookies };
  return { ...sourceOf(body), head, cookies };
}
