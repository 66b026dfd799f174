import type { Reporter } from '../calls/faults';

/** In a burst, one run in so many is timed. */
const SAMPLE = 64;

/** Runs that follow each other within so many milliseconds are a burst: 100,000 a second. */
const BURST_INTERVAL = 0.01;

/** A cache's first runs are all timed. */
const ALWAYS_TIMED = 1000;

/** When a run ended and how long it took, in milliseconds. */
export class Timing {
  endedAt: number;
  duration: number;

  constructor(endedAt: number, duration: number) {
    this.endedAt = endedAt;
    this.duration = duration;
  }
}

/**
 * Times runs. Two reads of the clock cost more than all the rest of a miss, so in a synchronous
 * burst it may time only a sample of them, and the others take the times of the latest.
 */
export class Stopwatch {
  private readonly latest: Timing = new Timing(NaN, 0);
  private readonly clock: () => number;
  private readonly reporter: Reporter;
  private readonly maySample: boolean;
  private runs: number = 0;
  private runsToSkip: number = 0;
  private sampledAt: number = NaN;
  private awaitsEndOfBurst: boolean = false;

  constructor(clock: () => number, reporter: Reporter, maySample: boolean) {
    this.clock = clock;
    this.reporter = reporter;
    this.maySample = maySample;
  }

  now(): number {
    return this.reporter.read(this.clock);
  }

  /** The time at which a run starts, or `undefined` if this one is not timed. */
  start(): number | undefined {
    this.runs++;
    if (this.runsToSkip === 0) return this.startTimed();
    this.runsToSkip--;
    return undefined;
  }

  /** Counts a run that has succeeded. The result is overwritten by the next one. */
  stop(startTime: number | undefined): Timing {
    const { latest } = this;
    if (startTime !== undefined) {
      latest.endedAt = this.now();
      latest.duration = latest.endedAt - startTime || 0;
    }
    const { counters } = this.reporter;
    counters.computations++;
    counters.computeTime += latest.duration;
    return latest;
  }

  private startTimed(): number {
    const now = this.now();
    if (!this.maySample || this.runs % SAMPLE !== 0) return now;
    const elapsed = now - this.sampledAt;
    this.sampledAt = now;
    // A fake clock stands still, and must not pass for a burst.
    if (this.runs > ALWAYS_TIMED && elapsed > 0 && elapsed < SAMPLE * BURST_INTERVAL) {
      // In a recursion, the runs that are skipped end before this one does.
      this.latest.endedAt = now;
      this.skipRuns();
    }
    return now;
  }

  private skipRuns(): void {
    if (!this.awaitsEndOfBurst) {
      void Promise.resolve().then(() => {
        this.awaitsEndOfBurst = false;
        this.runsToSkip = 0;
      });
    }
    this.awaitsEndOfBurst = true;
    this.runsToSkip = SAMPLE - 1;
  }
}
