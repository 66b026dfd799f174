import Keyv from 'keyv';
import {
  defineStore,
  keyvStore,
  memoryStore,
  serveStore,
  threadStore,
  tiered,
} from 'memofold/stores';
import { storeContract } from 'memofold/testing';
import { BACKENDS, connect, describeWith, REDIS_PACKAGES, useServer } from '../../support/servers';

function passesContract(create) {
  for (const { name, run } of storeContract(create)) test(name, run);
}

function passesContractAt(target) {
  let connection;
  beforeAll(async () => void (connection = await connect(target())));
  afterAll(() => connection.end());
  passesContract((options) => connection.store(options));
}

describe('memoryStore', () => passesContract(memoryStore));

describe('tiered', () =>
  passesContract((options) => tiered([memoryStore(options), memoryStore(options)])));

describe('a driver with only get, set and delete', () =>
  passesContract((options) => {
    const map = new Map();
    return defineStore(
      { get: (k) => map.get(k), set: (k, v) => map.set(k, v), delete: (k) => map.delete(k) },
      options,
    );
  }));

describe('keyvStore', () => passesContract((options) => keyvStore(new Keyv(), options)));

describe('threadStore', () => {
  let served;
  afterEach(() => served.close());
  passesContract((options) => {
    served = serveStore(memoryStore(options), options.prefix);
    return threadStore(options.prefix, options);
  });
});

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, title, () => {
    const server = useServer(start);
    if (software !== 'redis') return passesContractAt(() => server().target);
    describe.each(REDIS_PACKAGES)('through %s', (client) =>
      passesContractAt(() => ({ ...server().target, client })),
    );
  });
}
