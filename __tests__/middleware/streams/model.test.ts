// Seeded runs of calls, chunks, failures, departures and resets, against a model of what each
// reader must have seen.
import fc from 'fast-check';
import { memoize, streamed } from 'memofold';
import { memoryStore } from 'memofold/stores';
import { runs } from '../../support/property';
import { quiet, tapped } from './support';

/** Each chunk is three characters, which count as 14 bytes. So the fifth is one too many. */
const MAX_BYTES = 60;
const MAX_CHUNKS = 4;

interface ModelRun {
  readonly key: number;
  /** What the source has to send, and how it ends after that. */
  readonly offered: string[];
  offeredEnd?: 'done' | 'broken';
  /** How much of that has been taken. */
  taken: number;
  end?: 'done' | 'broken' | 'cancelled';
  isBeaten?: boolean;
}

interface ModelReader {
  readonly run: Pick<ModelRun, 'offered' | 'taken' | 'end'>;
  asked: number;
  /** What it had seen when it left. */
  left?: string[];
}

class Model {
  readonly runs: ModelRun[] = [];
  readonly readers: ModelReader[] = [];
  readonly stored = new Map<number, ModelRun>();

  call(key: number): void {
    const run =
      this.stored.get(key) ??
      this.runs.find((one) => one.key === key && !one.end && !one.isBeaten) ??
      this.runs[this.runs.push({ key, offered: [], taken: 0 }) - 1];
    this.readers.push({ run, asked: 0 });
  }

  reset(key: number): void {
    this.stored.delete(key);
    for (const run of this.runs) if (run.key === key) run.isBeaten = true;
  }

  /** Lets each run read as far as it may. */
  advance(): void {
    for (const run of this.runs) {
      const readers = this.readers.filter((reader) => reader.run === run && !reader.left);
      if (readers.length === 0) run.end ??= 'cancelled';
      const mayRead = () =>
        run.taken <= MAX_CHUNKS || readers.every(({ asked }) => asked >= run.taken);
      while (!run.end && mayRead() && run.taken < run.offered.length) run.taken++;
      if (run.taken > MAX_CHUNKS) run.isBeaten = true;
      if (run.end || !mayRead() || !run.offeredEnd) continue;
      run.end = run.offeredEnd;
      if (run.end === 'done' && !run.isBeaten) this.stored.set(run.key, run);
    }
  }

  /** The answers to a reader's reads so far. */
  seenBy({ run, asked, left }: ModelReader): string[] {
    const steps = left ?? [...run.offered.slice(0, run.taken), ...(run.end ? [run.end] : [])];
    const after = (left ?? run.end) ? Array<string>(asked).fill('done') : [];
    return [...steps, ...after].slice(0, asked);
  }
}

const ACTIONS = { call: 4, send: 6, read: 6, end: 2, fail: 1, leave: 2, reset: 1 };

const step = fc.record({
  action: fc.oneof(
    ...Object.entries(ACTIONS).map(([name, weight]) => ({ weight, arbitrary: fc.constant(name) })),
  ),
  pick: fc.nat(11),
  count: fc.integer({ min: 1, max: 3 }),
});

describe.each(['generator', 'promising'] as const)('a %s function', (kind) => {
  test.each([
    ['in memory', () => ({})],
    ['on a store', () => ({ name: 'ask', store: memoryStore() })],
    ['with a local tier', () => ({ name: 'ask', store: memoryStore(), localTtl: 600_000 })],
  ])('agrees with the model %s', async (_, optionsOf) => {
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 50, size: 'max' }),
      async (steps) => {
        const { taps, [kind]: fn } = tapped();
        const ask = memoize(streamed(fn as never, { maxBytes: MAX_BYTES }), {
          ...optionsOf(),
          onError() {},
        });
        const model = new Model();
        const readers: { iterator: AsyncIterator<unknown>; seen: unknown[] }[] = [];
        let sent = 100;

        for (const { action, pick, count } of steps) {
          const key = pick % 2;
          const open = model.runs.filter(({ end, offeredEnd }) => !end && !offeredEnd);
          const run = open[pick % open.length];
          const tap = taps[model.runs.indexOf(run)];
          const at = pick % readers.length;
          if (action === 'call') {
            model.call(key);
            readers.push({ iterator: (await ask(key))[Symbol.asyncIterator](), seen: [] });
          } else if (action === 'reset') {
            model.reset(key);
            await ask.reset(key);
          } else if (action === 'send' && run) {
            const chunks = Array.from({ length: count }, () => String(sent++));
            run.offered.push(...chunks);
            await tap.send(...chunks);
          } else if (action === 'end' && run) {
            run.offeredEnd = 'done';
            await tap.end();
          } else if (action === 'fail' && run && run.taken === run.offered.length) {
            // A tap that fails drops what it has queued, so only one that is drained is told to.
            run.offeredEnd = 'broken';
            await tap.fail('broken');
          } else if (action === 'read' && readers[at]) {
            const { iterator, seen } = readers[at];
            for (let read = 0; read < count; read++) {
              const index = model.readers[at].asked++;
              iterator.next().then(
                ({ done, value }) => (seen[index] = done ? 'done' : value),
                (error) => (seen[index] = error),
              );
            }
          } else if (action === 'leave' && readers[at]) {
            model.readers[at].left = model.seenBy(model.readers[at]);
            await readers[at].iterator.return!();
          }
          await quiet();
          model.advance();

          expect(taps).toHaveLength(model.runs.length);
          expect(readers.map(({ seen }) => seen)).toEqual(
            model.readers.map((one) => model.seenBy(one)),
          );
          for (const each of [0, 1])
            expect((await ask.peek(each))?.chunks).toEqual(model.stored.get(each)?.offered);
          // A generator passes a cancellation on only when its pending read ends.
          for (const [index, { end, offeredEnd }] of model.runs.entries())
            if (!offeredEnd && (kind === 'promising' || end !== 'cancelled'))
              expect(taps[index].isCancelled).toBe(end === 'cancelled');
        }
        for (const { iterator } of readers) await iterator.return!();
      },
    );
    await fc.assert(property, runs(60));
  });
});
