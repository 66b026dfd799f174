import fc from 'fast-check';
import { runs } from '../support/property';
import { KEYS, player, type Action, type Step } from './player';
import { reference, type Setup } from './reference';
import { subject, type Dress } from './subject';

const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const span = fc.constantFrom(0, 10, 20, 40);
const flag = fc.boolean();
const seldom = fc.nat(3).map((draw) => draw === 3);

const policies = {
  isAsync: flag,
  ttl: maybe(fc.oneof(span, fc.constant('bySize' as const))),
  sliding: flag,
  stale: maybe(fc.record({ staleWhileRevalidate: span, staleIfError: span })),
  maxSize: maybe(fc.integer({ min: 1, max: 4 })),
  maxBytes: maybe(fc.integer({ min: 4, max: 12 })),
  minBytes: maybe(fc.nat(4)),
  permanent: flag,
  unless: flag,
  retryWaiters: flag,
  timeout: maybe(fc.constantFrom(13, 28, 1e9)),
};

/** Most of these act on a pending run or a stale value, so those are made likely. */
const slowSource = {
  ...policies,
  isAsync: seldom.map((isSync) => !isSync),
  ttl: fc.constantFrom(undefined, 0, 10, 10, 'bySize' as const),
  stale: fc.option(
    fc.record({ staleWhileRevalidate: span, staleIfError: fc.constantFrom(0, 20, 200, 200) }),
    { nil: undefined },
  ),
  batched: maybe(
    fc.record({ maxSize: maybe(fc.integer({ min: 1, max: 3 })), wait: maybe(fc.constant(6)) }),
  ),
  abortable: flag,
  cacheErrors: maybe(span),
  softTimeout: maybe(fc.constantFrom(0, 7)),
  keepAlive: flag,
};

const PLAIN = { sliding: false, permanent: false, unless: false, retryWaiters: false };

const setups: Record<string, fc.Arbitrary<Setup>> = {
  'any options': fc.oneof(
    { weight: 6, arbitrary: fc.record(policies) },
    { weight: 1, arbitrary: flag.map((isAsync) => ({ ...PLAIN, isAsync })) },
  ),
  'any middleware for a slow source': fc.record(slowSource),
};

/** Takes out of a setup what would be refused. */
function allowed(drawn: Setup): Setup {
  const setup = { ...drawn, isAsync: drawn.isAsync || !!drawn.batched };
  if (setup.ttl === undefined) [setup.sliding, setup.stale] = [false, undefined];
  if (setup.maxBytes === undefined) setup.minBytes = undefined;
  if (!setup.stale?.staleIfError) setup.softTimeout = undefined;
  return setup;
}

const dresses: fc.Arbitrary<Dress> = fc
  .record({
    ranks: fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7, 8], { minLength: 9 }),
    inUse: flag,
    bare: seldom,
    copyOnRead: flag,
    namespace: flag,
    adaptive: seldom,
  })
  .map((dress) => ({
    ...dress,
    entryPoint: 'memofold',
    onEngine: false,
    // The reference learns of adaptive eviction's victims from the events.
    adaptive: dress.adaptive && !dress.bare,
  }));

const action = (weight: number, ...types: string[]) => ({
  weight,
  arbitrary: fc.record<Action>({
    type: fc.constantFrom(...types),
    key: fc.constantFrom(...KEYS),
    size: fc.integer({ min: 1, max: 5 }),
    span: maybe(span),
    fails: seldom,
    signal: fc.constantFrom(undefined, undefined, 'new', 'new', 'new', 'shared', 'aborted'),
  }),
});

const CHANGES = ['reset', 'delete', 'resetTag', 'resetWhere', 'warm', 'refresh'];

const actions = (...rare: ReturnType<typeof action>[]) =>
  fc.oneof(
    action(7, 'call'),
    action(1, 'burst'),
    action(7, 'settle'),
    action(3, 'wait'),
    action(2, 'abort'),
    ...rare,
  );

const scripts = (step: fc.Arbitrary<Step>) =>
  fc.array(step, { minLength: 1, maxLength: 80, size: 'max' });

const steps: fc.Arbitrary<Step> = fc.record({
  action: actions(action(7, ...CHANGES, 'touch', 'prune', 'dump', 'load', 'version')),
  reaction: maybe(
    fc.record({
      on: fc.constantFrom('hit', 'miss', 'store', 'evict'),
      action: action(1, ...CHANGES, 'throw').arbitrary,
    }),
  ),
});

async function compare(setup: Setup, dress: Dress, script: Step[]) {
  const real = player(setup, dress, (world) => subject(setup, dress, world));
  const victim = dress.adaptive ? () => real.victims.shift() : undefined;
  const plain = player(setup, dress, (world) => reference(setup, world), victim);
  for (const step of script) {
    if (dress.bare && ['resetTag', 'version'].includes(step.action.type)) continue;
    expect(await real.play(step)).toBe(await plain.play(step));
  }
  expect(await real.finish()).toEqual({ calls: 0, keptAlive: 0, listeners: 0, broken: [] });
}

const AN_HOUR = 3_600_000;

test.each(Object.keys(setups))(
  'any steps, under %s, do what the reference does and keep the promises',
  (kind) =>
    fc.assert(
      fc.asyncProperty(setups[kind].map(allowed), dresses, scripts(steps), compare),
      runs(600),
    ),
  AN_HOUR,
);

describe('the options of a plain cache do what the reference does', () => {
  const plainSetups: fc.Arbitrary<Setup> = fc
    .record({ isAsync: flag, ttl: maybe(span), maxSize: policies.maxSize })
    .map((setup) => ({ ...PLAIN, ...setup }));
  const BARE: Dress = {
    entryPoint: 'memofold',
    ranks: [],
    bare: true,
    inUse: false,
    onEngine: false,
    copyOnRead: false,
    namespace: false,
    adaptive: false,
  };
  /** A `warm` with a lifetime of its own would upgrade the cache. */
  const lasting = ({ weight, arbitrary }: ReturnType<typeof action>) => ({
    weight,
    arbitrary: arbitrary.map((one) => ({ ...one, span: undefined })),
  });
  const RESETS = ['reset', 'delete'];
  const STAYING = [...RESETS, 'warm', 'prune', 'dump'];
  const UPGRADING = ['upgrade', 'upgrade', 'warm', 'refresh', 'touch', 'resetWhere', 'load'];
  const staying = [lasting(action(6, ...STAYING))];
  const any = [...staying, action(2, ...UPGRADING)];

  test.each<[string, Partial<Dress>, ReturnType<typeof action>[]]>([
    ['on memofold/lite', { entryPoint: 'memofold/lite' }, [action(3, ...RESETS)]],
    ['while it stays plain', {}, staying],
    ['on the engine', { onEngine: true }, any],
    ['with an upgrade at any step, inside a run too', {}, any],
  ])(
    '%s',
    (_, dress, changes) => {
      const inside = fc.option(fc.oneof(...changes), { nil: undefined, freq: 2 });
      const step = fc.record({ action: actions(...changes), inside });
      return fc.assert(
        fc.asyncProperty(plainSetups, fc.constant({ ...BARE, ...dress }), scripts(step), compare),
        runs(250),
      );
    },
    AN_HOUR,
  );
});
