// One process of a fleet. Its function gives whatever the test last said, when the test lets it.
import { memoize } from 'memofold';
import { serveCommands } from '../../support/processes/serve-commands';

serveCommands((connection) => {
  let store, handle, source, runs, faults, gate, openGate;

  return {
    async setUp(storeOptions, { tagFromResult = false, ...options } = {}) {
      await store?.close();
      [source, runs, faults, gate] = ['old', 0, [], undefined];
      store = connection.store(storeOptions);
      const ownFaults = faults;
      handle = memoize(
        async (key: string) => {
          runs++;
          const value = `${key}:${source}`;
          await gate;
          return value;
        },
        {
          name: 'shared',
          store,
          ttl: 600_000,
          ...(tagFromResult && { tags: (value: string) => [`of ${value}`] }),
          onError: (error) => ownFaults.push(error.code),
          ...options,
        },
      );
    },
    setSource: (value) => void (source = value),
    hold: () => void (gate = new Promise((resolve) => (openGate = resolve))),
    release: () => openGate(),
    get: (key) => handle(key),
    getMany: (keys: string[]) => Promise.all(keys.map((key) => handle(key))),
    handle: (method: string, ...args) => handle[method](...args),
    closeStore: () => store.close(),
    runs: () => runs,
    faults: () => faults,
    breaker: () => store.breaker.state,
  };
});
