import { once } from 'node:events';
import { Agent, request } from 'node:http';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { serve } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { memoize } from 'memofold';
import { createScope } from 'memofold/node';
import type { Scope } from 'memofold/node';

const REQUESTS = 200;
const HOST = '127.0.0.1';

interface Application {
  scope: Scope;
  /** Runs ahead of the body parser. */
  early(id: string): Promise<unknown>;
  handle(id: string, body: unknown): Promise<object>;
}

async function listening(server: Server) {
  await once(server, 'listening');
  return server;
}

// Each is set up as docs/scopes.md shows.
const FRAMEWORKS: Record<string, (application: Application) => Promise<Server>> = {
  Express({ scope, early, handle }) {
    const app = express();
    app.use(scope.middleware());
    app.use('/:id', (req, _res, next) => void early(req.params.id).then(() => next()));
    app.use(express.json());
    app.all('/:id', async (req, res) => void res.json(await handle(req.params.id, req.body)));
    app.use((error, _req, res, next) =>
      res.headersSent ? next(error) : res.status(500).json({ message: error.message }),
    );
    return listening(app.listen(0, HOST));
  },

  async Fastify({ scope, early, handle }) {
    const app = Fastify();
    const enter = scope.middleware();
    app.addHook('onRequest', (req, reply, done) => enter(req.raw, reply.raw, done));
    app.addHook('onRequest', async (req) => void (await early(req.params.id)));
    app.all('/:id', (req) => handle(req.params.id, req.body));
    await app.listen({ port: 0, host: HOST });
    return app.server;
  },

  Hono({ scope, early, handle }) {
    const app = new Hono();
    app.use((_context, next) => scope.run(next));
    app.use('/:id', ({ req }, next) => early(req.param('id')).then(next));
    app.all('/:id', async ({ req, json }) => {
      const body = req.method === 'POST' ? await req.json() : undefined;
      return json(await handle(req.param('id'), body));
    });
    app.onError(({ message }, { json }) => json({ message }, 500));
    return listening(serve({ fetch: app.fetch, port: 0, hostname: HOST }) as Server);
  },
};

async function until(isMet: () => boolean) {
  while (!isMet()) await new Promise((resolve) => setTimeout(resolve, 1));
}

describe.each(Object.entries(FRAMEWORKS))('%s', (_name, start) => {
  const scope = createScope();
  // Every request makes the same call, so any entry that two of them shared would show.
  const owner = memoize(async (id: string) => id, { scope, key: () => 'same' });
  let server: Server;
  let agent: Agent;
  let entered: number;
  let hold: Promise<unknown>;

  beforeEach(async () => {
    owner.resetStats();
    entered = 0;
    agent = new Agent({ keepAlive: true });
    server = await start({
      scope,
      early: owner,
      async handle(id, body) {
        entered++;
        await hold;
        const seen = (await Promise.all([owner('a later call'), owner('another')])).join();
        if (Number(id) % 5 === 0) throw new Error(seen);
        return { seen, body };
      },
    });
  });

  afterEach(async () => {
    agent.destroy();
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  });

  function open(id: number, method: string) {
    const { port } = server.address() as AddressInfo;
    const headers = method === 'POST' ? { 'content-type': 'application/json' } : {};
    return request({ host: HOST, port, path: `/${id}`, method, headers, agent });
  }

  async function send(id: number) {
    const outgoing = open(id, id % 2 ? 'POST' : 'GET');
    if (id % 2) {
      // The rest of the body comes after the run has begun, from the socket's own context.
      outgoing.write('{"id":');
      const round = Math.floor(id / REQUESTS) + 1;
      void until(() => owner.stats().misses >= round * REQUESTS).then(() => outgoing.end(`${id}}`));
    } else outgoing.end();
    const [response] = await once(outgoing, 'response');
    return { status: response.statusCode, ...JSON.parse((await response.toArray()).join('')) };
  }

  test('concurrent requests compute once each, and share nothing, on reused sockets too', async () => {
    for (const round of [1, 2]) {
      hold = until(() => entered === round * REQUESTS);
      const ids = Array.from({ length: REQUESTS }, (_, n) => (round - 1) * REQUESTS + n);
      expect(await Promise.all(ids.map(send))).toMatchObject(
        ids.map((id) =>
          id % 5 === 0
            ? { status: 500, message: `${id},${id}` }
            : { status: 200, seen: `${id},${id}`, ...(id % 2 && { body: { id } }) },
        ),
      );
    }
    await until(() => owner.stats().evictions >= 2 * REQUESTS);
    expect(owner.stats()).toMatchObject({ misses: 400, hits: 800, stores: 400, evictions: 400 });
  });

  test('the entries of a request whose client hangs up are dropped', async () => {
    const hungUp = once(server, 'connection').then(([socket]) => once(socket, 'close'));
    hold = hungUp;
    const outgoing = open(1, 'GET').on('error', () => {});
    outgoing.end();
    await until(() => entered === 1);
    outgoing.destroy();
    const reason = await new Promise((resolve) => owner.on('evict', (e) => resolve(e.reason)));
    expect(reason).toBe('scope');
  });
});
