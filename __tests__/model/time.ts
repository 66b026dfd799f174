import { settled } from '../support/calls';

/** As a delay: when the promise jobs are done, ahead of any timer that is due. */
export const TURN_END = -1;

/** One player's clock and timers. */
export function timeline() {
  let now = 0;
  let timers: { due: number; fire: () => void }[] = [];
  return {
    now: () => now,
    after(delay: number, fire: () => void) {
      const timer = { due: now + delay, fire };
      timers = [...timers, timer].sort((a, b) => a.due - b.due);
      return () => void (timers = timers.filter((other) => other !== timer));
    },
    /** Fires the timers one at a time, each at its own time, and lets promises settle in between. */
    async advance(duration: number) {
      const end = now + duration;
      await settled();
      while (timers[0]?.due <= end) {
        const { due, fire } = timers.shift()!;
        now = Math.max(now, due);
        fire();
        await settled();
      }
      now = end;
    },
  };
}

export type Timeline = ReturnType<typeof timeline>;

/** Puts the runtime's own clocks and timeouts on a timeline while `work` lasts. */
export async function during<T>(time: Timeline, work: () => Promise<T>): Promise<T> {
  const replace = (owner: object, fakes: object) => {
    const real = Object.keys(fakes).map((name) => [name, Reflect.get(owner, name)]);
    Object.assign(owner, fakes);
    return () => Object.assign(owner, Object.fromEntries(real));
  };
  const restores = [
    replace(Date, { now: time.now }),
    replace(performance, { now: time.now }),
    replace(globalThis, {
      setTimeout: (fire: () => void, delay: number) => time.after(delay, fire),
      clearTimeout: (stop?: () => void) => stop?.(),
    }),
  ];
  try {
    return await work();
  } finally {
    for (const restore of restores) restore();
  }
}
