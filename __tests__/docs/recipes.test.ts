// Runs the code of docs/recipes.md as it is printed, and checks what the page says of it.
import 'reflect-metadata';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { act, Component, createElement } from 'react';
import type { ReactNode } from 'react';
import ts from 'typescript';
import { reactPage } from '../support/browser';
import { failure, held } from '../support/calls';
import { temporaryFolder } from '../support/folders';
import { moduleArgs, runNode } from '../support/programs';
import { needsLegacyDecorators, readPage, samplesOf } from './pages';

const PAGE = 'docs/recipes.md';
const titles = readPage(PAGE).match(/(?<=^## ).+/gm)!;
const samples = samplesOf(PAGE);

function compile(title: string, module: ts.ModuleKind): string {
  const { code, extension } = samples[titles.indexOf(title)];
  const isLegacy = needsLegacyDecorators(code);
  return ts.transpileModule(code, {
    fileName: `recipe.${extension}`,
    compilerOptions: {
      module,
      target: ts.ScriptTarget.ES2022,
      jsx: ts.JsxEmit.ReactJSX,
      experimentalDecorators: isLegacy,
      emitDecoratorMetadata: isLegacy,
    },
  }).outputText;
}

/** Runs a recipe with values for what it declares, and returns its exports. */
function load(title: string, declared: object = {}) {
  const scope = { require, exports: Object.create(null), ...declared };
  new Function(...Object.keys(scope), compile(title, ts.ModuleKind.CommonJS))(
    ...Object.values(scope),
  );
  return scope.exports;
}

/** Moves a clock that is otherwise real, so that servers and their timers still work. */
function skip(milliseconds: number, clock: { now(): number } = performance) {
  const later = clock.now() + milliseconds;
  jest.spyOn(clock, 'now').mockReturnValue(later);
}

const at = temporaryFolder();
let warn: jest.SpyInstance;
beforeEach(() => void (warn = jest.spyOn(console, 'warn').mockImplementation()));
afterEach(() => {
  const warnings = warn.mock.calls;
  jest.restoreAllMocks();
  expect(warnings).toEqual([]);
});

const RECIPES: Record<string, (title: string) => unknown> = {
  async 'An API client'(title) {
    const state = { body: '1', status: 200, reads: 0 };
    const server = createServer(async (request, response) => {
      if (request.method === 'PUT') state.body = await text(request);
      else state.reads++;
      response.writeHead(state.status).end(state.body);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    try {
      const API = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
      const { get, put } = load(title, { API });
      const leaving = new AbortController();
      const calls = [get('/a', leaving.signal).catch(String), get('/a')];
      leaving.abort('left');
      expect([await Promise.all(calls), await get('/a'), state.reads]).toEqual([['left', 1], 1, 1]);

      await put('/a', 2);
      expect(await get('/a')).toBe(2);

      state.status = 503;
      skip(60_000);
      expect([await get('/a'), await get('/a'), state.reads]).toEqual([2, 2, 3]);
      expect(warn.mock.calls.splice(0)).toEqual([[expect.stringContaining('GET /a gave 503')]]);
      skip(600_000);
      await expect(get('/a')).rejects.toThrow('503');
    } finally {
      server.close().closeAllConnections();
    }
  },

  async 'A token'(title) {
    let issued = 0;
    let revoked = '';
    const { request } = load(title, {
      logIn: async () => ({ value: `token ${++issued}`, expiresInSeconds: 3_600 }),
      send: async (_path, token) => ({ status: token === revoked ? 401 : 200, token }),
    });
    const burst = async () =>
      (await Promise.all([request('/a'), request('/b')])).map(({ token }) => token);

    expect(await burst()).toEqual(['token 1', 'token 1']);
    revoked = 'token 1';
    expect(await burst()).toEqual(['token 2', 'token 2']);
    skip(3_500_000, Date);
    expect(await burst()).toEqual(['token 2', 'token 2']);
    skip(41_000, Date);
    expect(await burst()).toEqual(['token 3', 'token 3']);
  },

  Recursion(title) {
    const { editDistance } = load(title);
    expect([editDistance('kitten', 'sitting'), editDistance('', 'abc')]).toEqual([3, 3]);
    expect(editDistance('a'.repeat(20_000), 'ab')).toBe(19_999);
  },

  async React(title) {
    const fetchUser = jest.fn(async (id) => {
      if (id === 0) throw new Error('No such user');
      return { name: `User ${id}` };
    });
    const { Profile } = load(title, { fetchUser });
    class Boundary extends Component<{ children?: ReactNode }> {
      state = { message: '' };
      static getDerivedStateFromError = ({ message }) => ({ message });
      render = () => this.state.message || this.props.children;
    }
    const { container, root } = await reactPage();
    const shown: unknown[] = [];
    for (const id of [1, 1, 0]) {
      await act(async () =>
        root.render(createElement(Boundary, {}, createElement(Profile, { id }))),
      );
      shown.push(container.textContent);
    }
    act(() => root.unmount());
    expect(shown).toEqual(['User 1', 'User 1', 'No such user']);
    expect(fetchUser.mock.calls).toEqual([[1], [0]]);
  },

  async NestJS(title) {
    let likes = 0;
    const db = { findArticle: jest.fn(async () => ({ likes })), addLike: async () => likes++ };
    const { Articles, ArticleRoutes } = load(title, { db });
    class Root {}
    Module({ controllers: [ArticleRoutes], providers: [Articles] })(Root);
    const server = await NestFactory.create(Root, { logger: false, forceCloseConnections: true });
    await server.listen(0, '127.0.0.1');
    try {
      const url = `${await server.getUrl()}/articles/7`;
      const read = async () => (await (await fetch(url)).json()).likes;
      const before = [await read(), await read()];
      await fetch(`${url}/likes`, { method: 'POST' });
      expect([...before, await read()]).toEqual([0, 0, 1]);
      expect(db.findArticle).toHaveBeenCalledTimes(2);
    } finally {
      await server.close();
    }
  },

  async GraphQL(title) {
    const rows = [4, 3, 2, 1].map((id) => ({ id, name: `User ${id}`, managerId: id + 2 }));
    const usersByIds = jest.fn(async (ids) => rows.filter(({ id }) => ids.includes(id)));
    const { execute } = load(title, { usersByIds });
    const userOf = (id) => ({ name: `User ${id}`, manager: { name: `User ${id + 2}` } });
    for (let request = 0; request < 2; request++) {
      expect(await execute('{ users(ids: [1, 2, 1, 9]) { name manager { name } } }')).toEqual({
        data: { users: [userOf(1), userOf(2), userOf(1), null] },
      });
      expect(usersByIds.mock.calls.splice(0)).toEqual([[[1, 2, 9]], [[3, 4]]]);
    }
  },

  async 'A serverless function'(title) {
    const { fn: fetchRates, runs } = held<object>();
    const work: Promise<unknown>[] = [];
    const worker = load(title, { fetchRates, waitUntil: (one) => work.push(one) }).default;
    const ask = async () => (await worker.fetch()).json();

    const first = ask();
    runs[0].resolve({ EUR: 1 });
    expect(await first).toEqual({ EUR: 1 });
    work.length = 0;
    skip(60_000);
    expect(await ask()).toEqual({ EUR: 1 });
    expect(work).not.toEqual([]);
    runs[1].resolve({ EUR: 2 });
    await Promise.all(work);
    expect(await ask()).toEqual({ EUR: 2 });
  },

  async 'A script that resumes'(title) {
    const source = `process.chdir(process.argv[1]);
      const texts = ['a', 'b', 'c'];
      async function callModel(prompt) {
        console.error(prompt);
        if (prompt.endsWith(process.argv[2])) {
          process.kill(process.pid, 'SIGINT');
          await new Promise((resolve) => setTimeout(resolve, 30_000));
        }
        return prompt.at(-1).toUpperCase();
      }
      ${compile(title, ts.ModuleKind.ESNext)}`;

    await expect(runNode(moduleArgs(source, at(), 'c'))).rejects.toMatchObject({
      signal: 'SIGINT',
      stdout: 'A\nB\n',
    });
    expect(JSON.parse(readFileSync(at('.cache/answers.json'), 'utf8')).entries).toHaveLength(2);
    expect(await runNode(moduleArgs(source, at()))).toEqual({
      stdout: 'A\nB\nC\n',
      stderr: 'Summarize: c\n',
    });
  },

  async Tenants(title) {
    let runs = 0;
    const { tenant, list, forgetTenant } = load(title, {
      query: async (name, table) => `${table} of ${name}, run ${++runs}`,
    });
    const both = () => Promise.all(['a', 'b'].map((name) => tenant.run(name, list, 'users')));

    expect(await both()).toEqual(['users of a, run 1', 'users of b, run 2']);
    forgetTenant('a');
    expect(await both()).toEqual(['users of a, run 3', 'users of b, run 2']);
    tenant.run('b', list.reset, 'users');
    expect(await both()).toEqual(['users of a, run 3', 'users of b, run 4']);
    expect(() => list('users')).toThrow(failure('INVALID_RESULT', /namespace/));
  },

  // This one makes its own assertions.
  'Testing code that is memoized': (title) => expect(() => load(title)).not.toThrow(),
};

test('each recipe has one block of code, and a test', () => {
  expect([titles, samples.length]).toEqual([Object.keys(RECIPES), titles.length]);
});

test.each(Object.keys(RECIPES))('%s', (title) => RECIPES[title](title) as Promise<void>);
