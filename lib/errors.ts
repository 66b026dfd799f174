/** The stable codes of {@link MemoizeError}. docs/errors.md explains each. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_OPTION'
  | 'INVALID_RESULT'
  | 'UNKEYABLE'
  | 'UNSERIALIZABLE'
  | 'UNCOPYABLE'
  | 'ARRAY_CALLBACK'
  | 'LISTENER_LOOP'
  | 'TIMEOUT'
  | 'STREAM_TOO_LARGE'
  | 'SNAPSHOT_INVALID'
  | 'SNAPSHOT_VERSION'
  | 'SNAPSHOT_NAME'
  | 'SNAPSHOT_FILE'
  | 'SNAPSHOT_TOO_LARGE'
  | 'STORE_FAILED'
  | 'STORE_TIMEOUT'
  | 'STORE_UNAVAILABLE'
  | 'STORE_OVERLOADED'
  | 'STORE_CLOSED'
  | 'STORE_DAMAGED'
  | 'WRONG_TYPE'
  | 'CONFLICT'
  | 'LOCKED'
  | 'LOCK_LOST'
  | 'CONTRACT_BROKEN'
  | 'UNSUPPORTED'
  | 'CACHE_FULL'
  | 'CYCLE'
  | 'MISMATCH'
  | 'INVALID_VALUE'
  | 'UNKNOWN_KIND'
  | 'DEPENDENT_RESULT'
  | 'NEVER_HITS'
  | 'STUCK_RUN'
  | 'READ_ONCE'
  | 'UNDEFINED_KEY'
  | 'UNASKED_KEY'
  | 'REPEATED_WORK'
  | 'LOST_METHODS'
  | 'SLOW_KEY'
  | 'NOTHING_LOADED'
  | 'NAME_CLASH'
  | 'UNKNOWN_SIZE';

/** Every error that memofold itself raises. Branch on `code`: messages may be reworded. */
export class MemoizeError extends Error {
  override readonly name: string = 'MemoizeError';
  /** What went wrong, in a form that stays the same across releases. */
  declare readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** A value as an error message shows it: short, and without running any of its code. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  }
  if (typeof value === 'function')
    return value.constructor?.name === 'AsyncFunction' ? 'an async function' : 'a function';
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'an array' : 'an object';
}

/** The message of something thrown, which may be of another realm or no error at all. */
export function messageOf(thrown: unknown): string {
  const message = (thrown as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : show(thrown);
}

/** The name of an object's class, for a message. */
export function classNameOf(object: object): string {
  try {
    return String(object.constructor.name || 'a class');
  } catch {
    return 'a class';
  }
}
