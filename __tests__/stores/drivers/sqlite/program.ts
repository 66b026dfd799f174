// A process on the runtime under test. It runs the functions that a test sends it as text.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoize } from 'memofold';
import { createCache } from 'memofold/cache';
import { sqliteStore } from 'memofold/stores/sqlite';
import { storeContract } from 'memofold/testing';
import { serveCommands } from '../../../support/processes/serve-commands';

const { path } = JSON.parse(process.argv[2]!);
const binding = process.env.BINDING!;

/** A database of the binding under test, as a user would open it. */
function open(file = path, options?) {
  const module = createRequire(__filename)(binding);
  const Database = module.DatabaseSync ?? module.Database ?? module;
  return options ? new Database(file, options) : new Database(file);
}

/** Both fronts on one store, over a function that counts its runs and gives `source` with its key. */
function fronts(storeOptions = {}, options = {}, source: unknown = path) {
  const store = sqliteStore(source as string, { timeout: 20_000, ...storeOptions });
  const onError = ({ code, message }) => void made.faults.push(`${code} ${message}`);
  const compute = async (key) => (made.runs++, `${key}:${made.source}`);
  const made = {
    store,
    runs: 0,
    source: 'old',
    faults: [] as string[],
    call: memoize(compute, { name: 'f', store, onError, ...options }),
    cache: createCache({ store, onError }),
  };
  return made;
}

const kit = {
  memoize,
  createCache,
  sqliteStore,
  storeContract,
  sleep,
  path,
  open,
  require: createRequire(__filename),
  fronts,
  range: (length: number) => Array.from({ length }, (_, index) => index),
  /** Runs one statement on a connection of its own. */
  query(sql: string) {
    const database = open();
    try {
      return database.prepare(sql).all();
    } finally {
      database.close();
    }
  },
  outcome: (promise: Promise<unknown>) =>
    promise.then(
      () => 'resolved',
      ({ code, message }) => `${code} ${message}`,
    ),
  /** For what one function leaves to the next. */
  kept: {} as Record<string, ReturnType<typeof JSON.parse>>,
};

export type Kit = typeof kit;

serveCommands(() => ({
  run: (source: string, ...args) => new Function(`return ${source}`)()(kit, ...args),
}));
