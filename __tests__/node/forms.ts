import { loadSnapshot, loadSnapshotSync, saveSnapshot, saveSnapshotSync } from 'memofold/node';

/** Both forms behind one signature, so that each test runs against both. */
export const FORMS = [
  { form: 'async', save: saveSnapshot, load: loadSnapshot },
  {
    form: 'sync',
    save: async (...args: Parameters<typeof saveSnapshot>) => saveSnapshotSync(...args),
    load: async (...args: Parameters<typeof loadSnapshot>) => loadSnapshotSync(...args),
  },
];
