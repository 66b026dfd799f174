import { deepStrictEqual, match, ok, strictEqual } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { bundle } from '../bundle';

const TIME_LIMIT = 20_000;

/** Makes one request of consumer/edge.ts. */
type Ask = (path: string) => Promise<unknown>;

/** It listens on loopback, and can reach nothing. */
const configWith = (date: string, flags: string[]): string => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "edge.js", esModule = embed "edge.js")],
      compatibilityDate = "${date}",
      compatibilityFlags = ${JSON.stringify(flags)},
    )),
    (name = "internet", network = (allow = [])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;

async function expectSoon(ask: Ask, path: string, expected: unknown): Promise<void> {
  const end = Date.now() + TIME_LIMIT;
  while ((await ask(path)) !== expected) {
    ok(Date.now() < end, `${path} never gave ${String(expected)}.`);
    await setTimeout(20);
  }
}

async function checkAcrossRequests(ask: Ask, hasStore: boolean): Promise<void> {
  for (let request = 0; hasStore && request < 5; request++) strictEqual(await ask('call/hit'), 1);
  for (const name of ['crowded', ...(hasStore ? ['crowdedStore'] : [])]) {
    deepStrictEqual(await Promise.all([1, 2, 3, 4].map(() => ask(`call/${name}`))), [1, 1, 1, 1]);
  }

  await ask('start/dropped');
  await ask('start/kept');
  await expectSoon(ask, 'peek/kept', 1);
  strictEqual(await ask('peek/dropped'), null, 'workerd no longer drops unfinished work.');

  await ask('start/joined');
  strictEqual(await ask('call/joined'), 1);

  for (const name of ['revalidated', 'slow', ...(hasStore ? ['stored'] : [])]) {
    deepStrictEqual([await ask(`call/${name}`), await ask(`call/${name}`)], [1, 1]);
    await expectSoon(ask, `peek/${name}`, 2);
  }

  deepStrictEqual(await ask('depths'), [3, 3, 3]);
  deepStrictEqual(await Promise.all([ask('pair/1'), ask('pair/2')]), [2, 2]);

  // One request starts a stream and ends. Four others read it live, and one gets its replay.
  strictEqual(await ask('status'), 200);
  const live = await Promise.all([1, 2, 3, 4].map(() => ask('body')));
  deepStrictEqual([...live, await ask('body')], Array(5).fill('body 1'));

  // The last to leave a run is another request than the one that started it.
  const reasons = await Promise.all([ask('leave/500'), ask('leave/700')]);
  deepStrictEqual(reasons, ['TimeoutError', 'TimeoutError']);
  await expectSoon(ask, 'aborts', 1);
}

/** Runs the jobs on workerd, and checks that `keepAlive` saves what it would drop. */
export async function runOnWorkerd(
  project: string,
  program: string,
  hasNodeModules: boolean,
  date: string,
): Promise<string> {
  const worker = `export { default } from './esm/${hasNodeModules ? 'edge-store' : 'edge'}.js';`;
  const options = { external: ['cloudflare:workers', 'node:*'] };
  const { code } = await bundle(project, worker, options);
  writeFileSync(join(project, 'edge.js'), code);
  writeFileSync(
    join(project, 'edge.capnp'),
    configWith(date, hasNodeModules ? ['nodejs_compat'] : []),
  );

  const server = spawn(program, ['serve', 'edge.capnp', '--control-fd=3'], {
    cwd: project,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  const [log, closed] = [text(server.stderr!), once(server, 'close')];
  let failure: unknown;
  try {
    const [message] = await Promise.race([once(server.stdio[3] as Readable, 'data'), closed]);
    ok(message instanceof Buffer, 'workerd ended before it listened.');
    const { port } = JSON.parse(String(message)) as { port: number };
    const ask: Ask = async (path) => {
      const signal = AbortSignal.timeout(TIME_LIMIT);
      const response = await fetch(`http://127.0.0.1:${port}/${path}`, { signal });
      if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
      return response.json();
    };
    const verdict = String(await ask('jobs'));
    match(verdict, /^\d+ jobs done on .+$/);
    await checkAcrossRequests(ask, hasNodeModules);
    return verdict;
  } catch (error) {
    failure = error;
  } finally {
    server.kill('SIGKILL');
    await closed;
  }
  throw new Error(`${(failure as Error).message}\n${await log}`, { cause: failure });
}
