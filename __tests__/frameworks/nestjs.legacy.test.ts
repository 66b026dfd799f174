import 'reflect-metadata';
import {
  applyDecorators,
  Controller,
  Get,
  Header,
  Injectable,
  Module,
  Param,
  SetMetadata,
  UseGuards,
} from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { createMemoizer, memoizeAll, memoized, memoizeMethod } from 'memofold';

const deny = { canActivate: () => false };
const app = createMemoizer({ ttl: 60_000 });

/** Serves a controller, and gives the answers to one request for each path. */
async function ask(controller, paths: string[], providers = []) {
  @Module({ controllers: [controller], providers })
  class Root {}
  const server = await NestFactory.create(Root, { logger: false, forceCloseConnections: true });
  await server.listen(0, '127.0.0.1');
  try {
    const answers = [];
    for (const path of paths) {
      const response = await fetch(`${await server.getUrl()}/${path}`);
      const { status, headers } = response;
      answers.push({ status, body: await response.text(), note: headers.get('x-note') });
    }
    return answers;
  } finally {
    await server.close();
  }
}

const statusesOf = async (...args: Parameters<typeof ask>) =>
  (await ask(...args)).map(({ status }) => status);

test.each([
  ['@memoized', memoized],
  ['@memoized({ … })', memoized({ maxSize: 1 })],
  ["a memoizer's", app.memoized],
])('a guard holds wherever %s stands', async (_, cached) => {
  @Controller()
  class Routes {
    @cached @Get('top') @UseGuards(deny) top() {}
    @Get('middle') @cached @UseGuards(deny) middle() {}
    @UseGuards(deny) @cached @Get('between') between() {}
    @Get('bottom') @UseGuards(deny) @cached bottom() {}
    @UseGuards({ canActivate: () => true }) @cached @Get('both') @UseGuards(deny) both() {}
  }
  const paths = ['top', 'middle', 'between', 'bottom', 'both'];
  expect(await statusesOf(Routes, paths)).toEqual([403, 403, 403, 403, 403]);
});

test('a route is cached, with its parameters, headers, roles and injected services', async () => {
  let runs = 0;
  @Injectable()
  class Roles {
    constructor(readonly reflector: Reflector) {}
    canActivate(context) {
      return this.reflector.get('role', context.getHandler()) === 'guest';
    }
  }
  @Injectable()
  class Users {
    @memoized find(id: string) {
      return `${id} from run ${++runs}`;
    }
  }
  @Controller()
  @UseGuards(Roles)
  class Routes {
    constructor(readonly users: Users) {}
    @memoized
    @Get('user/:id')
    @Header('x-note', 'kept')
    @SetMetadata('role', 'guest')
    user(@Param('id') id: string) {
      return this.users.find(id);
    }
    @applyDecorators(Get('composed'), memoized, SetMetadata('role', 'guest'))
    composed() {
      return `run ${++runs}`;
    }
  }
  const answers = await ask(
    Routes,
    ['user/a', 'user/b', 'user/a', 'composed', 'composed'],
    [Users],
  );
  expect(answers[0]).toEqual({ status: 200, body: 'a from run 1', note: 'kept' });
  expect(answers.slice(1).map(({ body }) => body)).toEqual([
    'b from run 2',
    'a from run 1',
    'run 3',
    'run 3',
  ]);
});

describe.each([
  ['memoizeMethod', (target) => memoizeMethod(target, 'secret')],
  ['memoizeAll', (target) => memoizeAll(target)],
  ["a memoizer's memoizeMethod", (target) => app.memoizeMethod(target, 'secret')],
  ["a memoizer's memoizeAll", (target) => app.memoizeAll(target)],
])('%s', (_, patch) => {
  test('keeps a guard', async () => {
    @Controller()
    class Routes {
      @Get() @UseGuards(deny) secret() {}
    }
    patch(Routes);
    expect(await statusesOf(Routes, [''])).toEqual([403]);
  });

  test('keeps, when it is undone, a guard that was added later', async () => {
    @Controller()
    class Routes {
      @Get() secret() {}
    }
    const undo = patch(Routes);
    const descriptor = Object.getOwnPropertyDescriptor(Routes.prototype, 'secret');
    UseGuards(deny)(Routes.prototype, 'secret', descriptor);
    undo();
    expect(await statusesOf(Routes, [''])).toEqual([403]);
  });
});

test('new options for an inherited route keep the guard above its decorator', async () => {
  class Base {
    @Get() @UseGuards(deny) @memoized secret() {}
  }
  @Controller()
  class Routes extends Base {}
  memoizeMethod(Routes, 'secret', { ttl: 1 });
  expect(await statusesOf(Routes, [''])).toEqual([403]);
});
