import { describeSqlite } from './harness';

describeSqlite('the store contract', ({ run }) => {
  test.each(['a path', 'an open database', 'memory'])('holds on %s', async (kind) => {
    const outcomes = await run(
      async ({ storeContract, sqliteStore, path, open, outcome }, kind) => {
        const source = kind === 'a path' ? path : kind === 'memory' ? ':memory:' : open();
        const outcomes = {};
        for (const { name, run } of storeContract((options) => sqliteStore(source, options))) {
          outcomes[name] = await outcome(run());
        }
        return outcomes;
      },
      kind,
    );

    expect(outcomes).toHaveProperty(['lists more keys than fit on a page']);
    expect(Object.entries(outcomes).filter(([, outcome]) => outcome !== 'resolved')).toEqual([]);
  });
});
