import { doesNotMatch, match } from 'node:assert';
import { spawn } from 'node:child_process';
import { once as next } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { bundle } from '../bundle';
import { entryPoints } from '../project';
import type { Check } from './check';
import type { Workspace } from './workspace';

const POLICY = "default-src 'none'; script-src 'self'; connect-src 'self'";
const PAGE = '<!doctype html><title>memofold</title><script type="module" src="/page.js"></script>';
const TIME_LIMIT = 120_000;

const FLAGS = [
  '--headless',
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  // Chromium refuses to start as root with its sandbox on.
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

/** Serves a script on loopback, opens it in Chromium, and gives the text that it posts back. */
async function runInChromium(script: string, profile: string): Promise<string> {
  const server = createServer((request, response) => {
    if (request.method === 'POST') {
      void text(request).then((body) => server.emit('verdict', body));
      return;
    }
    const [type, body] = request.url === '/page.js' ? ['javascript', script] : ['html', PAGE];
    const headers = { 'content-type': `text/${type}`, 'content-security-policy': POLICY };
    response.writeHead(200, headers).end(body);
  });
  await next(server.listen(0, '127.0.0.1'), 'listening');

  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const program = process.env.CHROMIUM ?? 'chromium';
  const browser = spawn(program, [...FLAGS, `--user-data-dir=${profile}`, url], {
    stdio: 'ignore',
    timeout: TIME_LIMIT,
  });
  const closed = next(browser, 'close').then(
    () => 'Chromium ended, or ran out of time, before the page reported.',
    ({ message }: Error) => `${message}. Install chromium, or put its path in CHROMIUM.`,
  );
  const verdict = await Promise.race([next(server, 'verdict').then(String), closed]);

  browser.kill();
  await closed;
  server.close().closeAllConnections();
  return verdict;
}

/** The entry points that run anywhere, as a browser gets them. */
export function browserChecks({ fromTarball }: Workspace): Check[] {
  return [
    ...entryPoints
      .filter(({ runsAnywhere }) => runsAnywhere)
      .map(({ specifier }) => ({
        title: `bundle: ${specifier} needs no module of Node and no eval`,
        async run() {
          // For a browser, esbuild refuses to resolve any of Node's modules.
          const { code } = await bundle(await fromTarball(), `export * from '${specifier}';`);
          doesNotMatch(code, /\beval\b|\bFunction\(/, 'It makes code from text');
        },
      })),
    {
      title: 'run: Chromium, under a policy without unsafe-eval',
      async run() {
        const project = await fromTarball();
        const { code } = await bundle(project, "import './esm/page.js';");
        const verdict = await runInChromium(code, mkdtempSync(join(project, '../chromium-')));
        match(verdict, /^\d+ jobs done on .+$/, verdict);
        return verdict;
      },
    },
  ];
}
