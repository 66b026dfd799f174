import { MemoizeError } from '../../errors';
import { backendOf } from '../../stores/backend';
import type { AtomicDriver, Change, Item } from '../../stores/driver';
import type { Store } from '../../stores/types';

/** Longer than any check takes, however slow the machine. */
export const HOUR = 3_600_000;

/** How long a check waits for something that must come to pass. */
const PATIENCE = 15_000;

export type Checks = Readonly<Record<string, (trial: Trial) => Promise<void>>>;

export const sleep = (delay: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, delay));

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

export const randomName = (): string => Math.random().toString(36).slice(2, 12).padEnd(10, '0');

export function fail(message: string): never {
  throw new MemoizeError('CONTRACT_BROKEN', message);
}

/** Compares plain data, in which the order of properties counts. */
export function same(what: string, actual: unknown, expected: unknown): void {
  const [got, wanted] = [actual, expected].map((value) =>
    JSON.stringify([value], (_, part: unknown) =>
      part === undefined || part === Infinity ? `<${part}>` : part,
    ).slice(1, -1),
  ) as [string, string];
  if (got !== wanted) fail(`${what}: expected ${wanted.slice(0, 200)}, got ${got.slice(0, 200)}.`);
}

export async function eventually(
  what: string,
  isSo: () => boolean | Promise<boolean>,
): Promise<void> {
  const deadline = performance.now() + PATIENCE;
  while (!(await isSo())) {
    if (performance.now() > deadline) fail(`${what}: not within ${PATIENCE} ms.`);
    await sleep(20);
  }
}

/** One check's store, with keys that nothing else uses. */
export class Trial {
  readonly driver: AtomicDriver;
  readonly #keys = new Set<string>();
  readonly #cleanups: (() => unknown)[] = [];

  constructor(
    readonly store: Store,
    readonly prefix: string,
  ) {
    this.driver = backendOf(store).driver;
  }

  key(name: string | number): string {
    const key = `${this.prefix}:${name}`;
    this.#keys.add(key);
    return key;
  }

  async apply(change: Change): Promise<boolean | undefined> {
    return (await this.driver.write([change]))[0];
  }

  /** Stores a value under a new key, and gives the key. */
  async put(name: string | number, value: string, ttl: number = HOUR): Promise<string> {
    const key = this.key(name);
    same('A set', await this.apply({ op: 'set', key, value, ttl }), true);
    return key;
  }

  async item(key: string): Promise<Item | undefined> {
    return (await this.driver.read([key], true))[0];
  }

  async values(keys: readonly string[]): Promise<(string | undefined)[]> {
    return (await this.driver.read(keys, false)).map((item) => item?.value);
  }

  /** Checks a remaining lifetime, allowing a minute for a slow machine and a coarse server. */
  async hasTtl(what: string, key: string, ttl: number): Promise<void> {
    const left = (await this.item(key))?.ttl;
    if (left !== undefined && left >= ttl - 60_000 && left <= ttl + 3_000) return;
    fail(`${what}: expected a ttl of about ${ttl}, got ${left}.`);
  }

  afterwards(cleanup: () => unknown): void {
    this.#cleanups.push(cleanup);
  }

  async end(): Promise<void> {
    try {
      for (const cleanup of this.#cleanups) await cleanup();
      const deletes = [...this.#keys].map((key) => ({ op: 'delete', key }) as const);
      while (deletes.length > 0) await this.driver.write(deletes.splice(0, 500));
    } finally {
      await this.store.close();
    }
  }
}
