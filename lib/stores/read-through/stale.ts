import { isDeepStrictEqual } from 'node:util';
import { isFresh } from '../space/types';
import type { Stored } from '../space/types';
import type { Run } from './run';
import type { Candidate, Loader, StaleWindows } from './loader';

/** Decides which of the values that one call reads may answer it. */
export class Judge<R> {
  /** The value that was accepted. */
  accepted: Candidate<R> | undefined;
  /** The value that the front would not use at all. */
  invalid: Stored | undefined;

  /** @param window of a read beside the run. The run itself serves stale while it revalidates. */
  constructor(
    readonly loader: Loader<R>,
    readonly window?: keyof StaleWindows,
  ) {}

  readonly examine = (stored: Stored): Promise<void> | undefined =>
    this.#isKnownInvalid(stored)
      ? undefined
      : this.loader.examine?.(stored, this.window !== undefined);

  readonly accept = (stored: Stored): boolean => {
    if (this.#isKnownInvalid(stored)) return false;
    const candidate = this.loader.restore(stored, this.window !== undefined);
    if (!candidate) this.invalid = stored;
    this.accepted = candidate && this.#answers(candidate, stored) ? candidate : undefined;
    return this.accepted !== undefined;
  };

  /** A call may meet one value in each tier and at each poll. The front is asked only once. */
  #isKnownInvalid({ writtenAt, value }: Stored): boolean {
    const { invalid } = this;
    return !!invalid && invalid.writtenAt === writtenAt && isDeepStrictEqual(invalid.value, value);
  }

  #answers({ isFresh: isFreshEnough, windows }: Candidate<R>, stored: Stored): boolean {
    const { loader, window } = this;
    // A refresh in the background is content with nothing but what another one has written.
    if (!window && loader.cause === 'revalidate')
      return isFresh(stored) && stored.writtenAt !== loader.outdated;
    const grace = windows?.[window ?? 'staleWhileRevalidate'] ?? -Infinity;
    return isFreshEnough || stored.ttlRemaining > -grace;
  }
}

/** The value that a run is to replace, if that is fresh or within a stale window. */
export async function readOld<R>(
  { through, loader }: Run<R>,
  window: keyof StaleWindows,
): Promise<Candidate<R> | undefined> {
  const { key, version, report } = loader;
  const judge = new Judge(loader, window);
  const { accept, examine } = judge;
  const stored = await through.read(key, { version, report, accept, examine, timed: true });
  return stored && judge.accepted;
}
