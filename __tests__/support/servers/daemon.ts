import { execFileSync, spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export const HOST = '127.0.0.1';

/** The faults that a test can put a server through. */
export interface Controls {
  /** Stops the processes where they stand: connections stay open, and nothing answers. */
  freeze(): void;
  thaw(): void;
  /** Ends the server without warning to its clients. */
  kill(): Promise<void>;
  /** Kills the server if it runs, and starts it on the same port with no data. */
  restart(): Promise<void>;
  /** Ends the server and removes its files. */
  stop(): Promise<void>;
}

export interface Server extends Controls {
  readonly port: number;
}

export interface Launch {
  command: string;
  args: string[];
  options?: SpawnOptions;
  /** Whether the server takes requests, given what it has printed so far. */
  isReady(output: string, pid: number): boolean | Promise<boolean>;
  /** @default 'SIGKILL' */
  killSignal?: NodeJS.Signals;
  beforeStart?(): void;
  afterStop?(): void;
}

// The server's process group kills itself when its stdin closes, as it does however the test
// process ends. So even a killed test run leaves no server behind.
const WATCHDOG = 'exec 3<&0; (cat <&3; kill -9 0) >/dev/null 2>&1 & exec "$@"';

/** Redis Cluster nodes talk to each other on their port plus this. */
const BUS_OFFSET = 10_000;

async function isFree(port: number): Promise<boolean> {
  const probe = createServer().listen(port, HOST);
  try {
    await once(probe, 'listening');
  } catch {
    return false;
  }
  await once(probe.close(), 'close');
  return true;
}

// Clear of every default port, and below the range for outgoing connections, one of which could
// otherwise take the port between a kill and a restart.
async function freePort(): Promise<number> {
  for (;;) {
    const port = 17_000 + Math.floor(Math.random() * 5_000);
    if ((await isFree(port)) && (await isFree(port + BUS_OFFSET))) return port;
  }
}

function childrenOf(parent: number): number[] {
  return execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { encoding: 'utf8' })
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number))
    .flatMap(([pid, ppid]) => (ppid === parent ? [pid!] : []));
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

class Daemon implements Server {
  #child: ChildProcess | undefined;

  constructor(
    readonly port: number,
    private readonly launch: Launch,
  ) {}

  freeze(): void {
    this.#signalAll('SIGSTOP');
  }

  thaw(): void {
    this.#signalAll('SIGCONT');
  }

  async kill(): Promise<void> {
    const child = this.#child;
    if (!child) return;
    const exit = once(child, 'exit');
    signal(child.pid!, 'SIGSTOP');
    for (const pid of childrenOf(child.pid!)) signal(pid, 'SIGKILL');
    signal(child.pid!, this.launch.killSignal ?? 'SIGKILL');
    signal(child.pid!, 'SIGCONT');
    await exit;
  }

  async restart(): Promise<void> {
    await this.kill();
    const { command, args, options, isReady, beforeStart } = this.launch;
    beforeStart?.();
    const child = spawn('sh', ['-c', WATCHDOG, 'sh', command, ...args], {
      ...options,
      detached: true,
    });
    let output = '';
    const record = (chunk: Buffer): void => void (output = `${output}${chunk}`.slice(-8_000));
    child.stdout!.on('data', record);
    child.stderr!.on('data', record);
    child.on('exit', () => (this.#child = undefined));
    this.#child = child;

    const deadline = Date.now() + 30_000;
    while (!(await isReady(output, child.pid!))) {
      if (!this.#child || Date.now() > deadline) {
        throw new Error(`${command} did not start on port ${this.port}:\n${output}`);
      }
      await sleep(10);
    }
  }

  async stop(): Promise<void> {
    await this.kill();
    this.launch.afterStop?.();
  }

  // The parent goes first, so that it starts no child while they are being listed.
  #signalAll(name: NodeJS.Signals): void {
    const parent = this.#child?.pid;
    if (parent === undefined) return;
    signal(parent, name);
    for (const pid of childrenOf(parent)) signal(pid, name);
  }
}

/** Starts a server on a free loopback port; on another, if someone else takes that one first. */
export async function startDaemon(launchOn: (port: number) => Launch): Promise<Server> {
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    const daemon = new Daemon(port, launchOn(port));
    try {
      await daemon.restart();
      return daemon;
    } catch (error) {
      await daemon.stop();
      if (attempt === 3) throw error;
    }
  }
}

/** Several servers under one set of controls. */
export interface ServerGroup extends Controls {
  readonly nodes: Server[];
  readonly ports: number[];
}

export async function startGroup(size: number, start: () => Promise<Server>): Promise<ServerGroup> {
  const nodes: Server[] = [];
  const onAll = (method: 'kill' | 'restart' | 'stop') => async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node[method]()));
  };
  try {
    while (nodes.length < size) nodes.push(await start());
  } catch (error) {
    await onAll('stop')();
    throw error;
  }
  return {
    nodes,
    ports: nodes.map(({ port }) => port),
    freeze: () => nodes.forEach((node) => node.freeze()),
    thaw: () => nodes.forEach((node) => node.thaw()),
    kill: onAll('kill'),
    restart: onAll('restart'),
    stop: onAll('stop'),
  };
}
