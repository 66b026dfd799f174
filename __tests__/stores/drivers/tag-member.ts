// A process that reads through functions, or one that has loaded none and only resets tags.
import { createMemoizer, memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { memoryStore, tiered } from 'memofold/stores';
import { serveCommands } from '../../support/processes/serve-commands';

serveCommands((connection) => {
  let store, functions, source, runs, gate, openGate;

  return {
    async open(prefix: string) {
      await store?.close();
      store = connection.store({ prefix, timeout: 20_000, leaseTtl: 60_000 });
    },
    load({ hasNearTier = false, ...options } = {}) {
      [source, runs, gate] = ['old', 0, undefined];
      async function read() {
        const value = source;
        runs++;
        await gate;
        return value;
      }
      const byId = (_: unknown, id: number) => [`user:${id}`];
      const common = {
        store: hasNearTier ? tiered([memoryStore(), store], { promoteTtl: 600_000 }) : store,
        onError: 'throw',
        ...options,
      };
      functions = [
        { name: 'profile', tags: byId },
        { name: 'profile', tags: byId, namespace: 'acme', ttl: 600_000 },
        { name: 'orders', tags: byId, namespace: () => 'acme' },
        { name: 'everyone', tags: ['user:1'] },
      ].map((own) => memoize(read, { ...common, ...own }));
    },
    setSource: (value) => void (source = value),
    hold: () => void (gate = new Promise((resolve) => (openGate = resolve))),
    release: () => openGate(),
    runs: () => runs,
    get: (id: number) => Promise.all(functions.map((call) => call(id))),
    cache: (method: string, ...args) => createCache({ store })[method](...args),
    resetByStore: (tag: string) => store.resetTag(tag),
    resetByMemoizer: (tag: string) => createMemoizer({ store }).resetTag(tag),
  };
});
