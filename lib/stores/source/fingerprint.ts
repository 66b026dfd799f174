import { createHash } from 'node:crypto';
import { fingerprintFrom } from '../../calls/fingerprints';
import { toTokens } from '../../data/tokens';
import { MemoizeError, messageOf } from '../../errors';
import { bindingOf } from '../../handle/attach';
import { refuseArgument } from '../../objects/refuse';
import { keyFrom } from '../../table/key';
import { valuesOf } from '../../table/namespaces';
import { textOf } from '../format/keys';
import { sourceTextOf } from './text';

function codeOf(fn: object, subject: string): string {
  if (bindingOf(fn)?.settings.ownsAll)
    refuseArgument(`${subject} is a named cache, which has no source text. List its functions.`);
  return (
    sourceTextOf(fn) ??
    refuseArgument(
      `${subject} is a bound or native function, which has no source text. ` +
        'List the function before it is bound, or a version number in its place.',
    )
  );
}

function dataOf(data: unknown, subject: string): string {
  try {
    // By way of tokens, which put what `[cacheKey]()` gives in the place of its object.
    return textOf(valuesOf(keyFrom(toTokens([data], 'value')))[0], 'part');
  } catch (cause) {
    const reason = messageOf(cause instanceof MemoizeError ? (cause.cause ?? cause) : cause);
    throw new MemoizeError(
      'INVALID_ARGUMENT',
      `${subject} holds something that cannot be compared by value: ${reason}. Use plain data ` +
        'or a [cacheKey]() method, and list each function as a part of its own.',
      { cause },
    );
  }
}

/**
 * A short string that changes when any of its parts does, and is the same in every process. A
 * function counts by its source text, a memoized one by its original's, and data by value. What a
 * function calls or reads counts only if it is listed too.
 *
 * @example
 * memoize(summarize, { name: 'summarize', store, version: fingerprint(summarize, PROMPT, MODEL) });
 */
export function fingerprint(...parts: unknown[]): string {
  if (parts.length === 0)
    refuseArgument('fingerprint() has no parts, so it would never change. List the function.');
  const texts = parts.map((part, index) => {
    const subject = `Part ${index + 1} of fingerprint()`;
    return typeof part === 'function'
      ? ['code', codeOf(part, subject)]
      : ['data', dataOf(part, subject)];
  });
  // Stores keep the result, so this form must stay as it is.
  return fingerprintFrom(createHash('sha256').update(JSON.stringify(texts)).digest('hex'));
}
