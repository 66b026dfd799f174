import { refuseOption } from '../check';
import type { Backend, Opener } from './backend';
import { worstOf } from './breaker';
import type { Broadcast } from './broadcast';
import type { AtomicDriver } from './driver';
import { copiesId } from './format/keys';
import { finishAll } from './scatter';
import type { Settings } from './settings';
import { obey } from './space';
import type { Listener, Notice, Space } from './space';
import { TieredSpace } from './tiered-space';
import type { Promotion } from './tiered-space';
import type { Breaker } from './types';

/**
 * One backend in front of another. A near tier in this process is out of reach of other processes'
 * resets, so it follows the far tier's broadcast as a local tier does.
 */
export class TieredBackend implements Backend, Promotion, Listener {
  readonly settings: Settings;
  readonly broadcast: Broadcast;
  readonly driver: AtomicDriver;
  readonly isAtomic: boolean;
  readonly canListNear: boolean;
  readonly breaker: Breaker;
  readonly #isPrivate: boolean;
  #obeying: Promise<unknown> | undefined;

  constructor(
    readonly near: Backend,
    readonly far: Backend,
    readonly promoteTtl: number,
  ) {
    ({ settings: this.settings, broadcast: this.broadcast, driver: this.driver } = far);
    this.isAtomic = far.isAtomic;
    this.canListNear = near.driver.keys !== undefined;
    this.breaker = worstOf([near.breaker, far.breaker]);
    this.#isPrivate = near.broadcast.isInProcess;
    if (this.#isPrivate) this.broadcast.listen(this);
  }

  open(id: string, opener?: Opener): Space {
    const far = this.far.open(id, { ...opener, announces: true });
    // Whoever heard the far tier's message may have read the old value from a shared near tier.
    const onNearChange = this.#isPrivate
      ? undefined
      : (notice: Notice) => this.broadcast.announce(id, notice, opener?.source);
    return new TieredSpace(this.#openNear(id), far, this, onNearChange);
  }

  /** One near store may stand before several far ones, and their prefixes must still never meet. */
  #openNear(id: string): Space {
    const { prefix } = this.settings;
    return this.near.open(prefix === this.near.settings.prefix ? id : copiesId(prefix, id));
  }

  async isNearUsable(): Promise<boolean> {
    if (!this.#isPrivate) return true;
    await this.broadcast.start();
    await this.#obeying;
    return this.broadcast.isLive;
  }

  hear(notice: Notice, id: string | undefined): void {
    const work = id === undefined ? this.near.clear() : obey(this.#openNear(id), notice);
    // Memory fails only once it is closed, and then it serves nothing.
    this.#obeying = Promise.allSettled([this.#obeying, work]).then(() => {});
  }

  /** A lost subscription is reported to the functions that have a local tier. */
  report(): void {}

  async clear(): Promise<void> {
    await this.far.clear().finally(() => this.near.clear());
    if (!this.#isPrivate) await this.broadcast.announce(undefined, {});
  }

  async close(): Promise<void> {
    await finishAll([this.near.close(), this.far.close()]);
  }
}

/** Backends, the nearest first, as one. */
export function tierUp(backends: readonly Backend[], promoteTtl: number = 60_000): Backend {
  if (new Set(backends).size < backends.length) {
    refuseOption('A store is given twice among the tiers. Keep one.');
  }
  return backends.reduceRight((far, near) => new TieredBackend(near, far, promoteTtl));
}
