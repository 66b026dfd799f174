import { refuseOption } from '../../check';
import type { Backend } from '../backend';
import { worstOf } from '../connection/breaker';
import type { Listener } from '../connection/broadcast';
import { finishAll } from '../errors';
import { ALL_FUNCTIONS, copiesId } from '../format/keys';
import { detached } from '../timers';

/**
 * One backend in front of another. A near tier in this process is out of reach of other processes'
 * resets, so it follows the far tier's broadcast as a local tier does.
 */
function inFront(near: Backend, far: Backend, promoteTtl: number): Backend & Listener {
  const { settings, broadcast, activity, driver, isAtomic } = far;
  const isPrivate = near.broadcast.isInProcess;
  let forgetting: Promise<void> | undefined;

  /** One near store may stand before several far ones, and their prefixes must still never meet. */
  const nearId = (id: string): string =>
    settings.prefix === near.settings.prefix ? id : copiesId(settings.prefix, id);

  async function isUsable(): Promise<boolean> {
    if (!isPrivate) return true;
    await broadcast.start();
    await forgetting;
    return backend.broadcast.isLive;
  }

  const backend: Backend & Listener = {
    settings,
    broadcast,
    activity,
    driver,
    isAtomic,
    breaker: worstOf([near.breaker, far.breaker]),
    open(id, opener) {
      const sharedSpace = opener?.sharedSpace && nearId(opener.sharedSpace);
      const space = near.open(nearId(id), { owner: opener?.owner, sharedSpace });
      const tier = { space, promoteTtl, canList: !!near.driver.keys, isUsable };
      return far.open(id, { ...opener, announces: 'all', tiers: [...(opener?.tiers ?? []), tier] });
    },
    hear(notice, id) {
      // A tag that is too long to send may be on an entry of any function.
      const isAboutAll = id === undefined || (id === ALL_FUNCTIONS && !notice.tags);
      // Memory fails only once it is closed, and then it serves nothing.
      forgetting = detached(async () => {
        const removing = isAboutAll ? near.clear() : near.open(nearId(id)).forget(notice);
        await Promise.allSettled([forgetting, removing]);
      });
    },
    async clear() {
      await far.clear().finally(() => near.clear());
      if (!isPrivate) await broadcast.announce(undefined, {});
    },
    close: async () => void (await finishAll([near.close(), far.close()])),
  };
  if (isPrivate) broadcast.listen(backend);
  return backend;
}

/** Backends, the nearest first, as one. */
export function tierUp(backends: readonly Backend[], promoteTtl: number = 60_000): Backend {
  if (new Set(backends).size < backends.length) {
    refuseOption('A store is given twice among the tiers. Keep one.');
  }
  return backends.reduceRight((far, near) => inFront(near, far, promoteTtl));
}
