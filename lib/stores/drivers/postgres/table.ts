import type { Pool } from './pool';
import { PAGE_SIZE, statementsFor, type Statements } from './statements';

export interface Row {
  readonly key: string;
  readonly value: string;
  readonly ttl: string | null;
}

const UNDEFINED_TABLE = '42P01';

/** The ways in which PostgreSQL says that another process made the table first. */
const ALREADY_CREATED = ['42P07', '42710', '23505'];

/** Seen where the default isolation level is above READ COMMITTED. Nothing was written. */
const SERIALIZATION_FAILURE = '40001';

const MAX_ATTEMPTS = 20;

const codeOf = (error: unknown): string => String((error as { code?: unknown } | null)?.code);

/** Runs statements on a table that is made when it is found missing, and kept clear of expired rows. */
export class Table {
  readonly #pool: Pool;
  readonly #statements: Statements;
  readonly #sweepInterval: number;
  #creation: Promise<void> | undefined;
  #nextSweep = 0;
  #isClosed = false;

  constructor(pool: Pool, quotedName: string, sweepInterval: number) {
    this.#pool = pool;
    this.#statements = statementsFor(quotedName);
    this.#sweepInterval = sweepInterval;
  }

  /** Tries again only after errors which prove that the statement had no effect. */
  async run(statement: keyof Statements, parameters?: unknown[]): Promise<Row[]> {
    for (let attempt = 1; ; attempt++) {
      try {
        return (await this.#pool.query(this.#statements[statement], parameters)).rows as Row[];
      } catch (error) {
        if (attempt === MAX_ATTEMPTS) throw error;
        if (codeOf(error) === UNDEFINED_TABLE) await (this.#creation ??= this.#create());
        else if (codeOf(error) !== SERIALIZATION_FAILURE) throw error;
      }
    }
  }

  /** Called after writes, since only they make the table grow: an idle store needs no timer. */
  sweepIfDue(): void {
    if (performance.now() < this.#nextSweep || this.#sweepInterval === Infinity) return;
    this.#nextSweep = Infinity;
    // Expired rows already read as absent, so a sweep that fails only leaves them to the next.
    const schedule = (): void => void (this.#nextSweep = performance.now() + this.#sweepInterval);
    this.#sweep().then(schedule, schedule);
  }

  close(): void {
    this.#isClosed = true;
  }

  async #sweep(): Promise<void> {
    let deleted = PAGE_SIZE;
    while (deleted === PAGE_SIZE && !this.#isClosed) deleted = (await this.run('sweep')).length;
  }

  async #create(): Promise<void> {
    try {
      await this.#pool.query(this.#statements.create);
    } catch (error) {
      if (!ALREADY_CREATED.includes(codeOf(error))) throw error;
    } finally {
      this.#creation = undefined;
    }
  }
}
