import Keyv from 'keyv';
import { keyvStore, memoryStore, serveStore, threadStore, tiered } from 'memofold/stores';
import { BACKENDS, connect, describeWith, useServer } from '../support/servers';
import { atomic } from './behaviour/atomic';
import { fetching } from './behaviour/fetching';
import { locks } from './behaviour/locks';
import { removals } from './behaviour/removals';
import { useSubject } from './behaviour/subject';
import { values } from './behaviour/values';

function behaves(...args: Parameters<typeof useSubject>) {
  const subject = useSubject(...args);
  for (const part of [values, fetching, atomic, locks, removals]) {
    describe(part.name, () => part(subject));
  }
}

describe('memoryStore', () => behaves(memoryStore));

describe('memoryStore by reference', () =>
  behaves((options) => memoryStore({ ...options, serializer: false }), { byReference: true }));

describe('keyvStore', () =>
  behaves((options) => keyvStore(new Keyv(), options), { isAtomic: false }));

describe('threadStore', () => {
  let served;
  behaves((options) => {
    served = serveStore(memoryStore(options), options.prefix!);
    return threadStore(options.prefix!, options);
  });
  afterEach(() => served.close());
});

for (const { software, title, start } of Object.values(BACKENDS)) {
  describeWith(software, title, () => {
    const server = useServer(start);
    let connection;
    beforeAll(async () => void (connection = await connect(server().target)));
    afterAll(() => connection.end());

    describe('alone', () =>
      behaves((options) => connection.store(options), { canList: software !== 'memcached' }));
    if (title !== 'Redis') return;
    describe('behind a memory tier', () =>
      behaves((options) => tiered([memoryStore(options), connection.store(options)])));
  });
}
