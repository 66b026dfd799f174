// Each request looks its user up once, however many layers ask, and never sees another's.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { memoize } from 'memofold';
import { createScope } from 'memofold/node';

const roles = new Map([['ada', 'reader']]);

async function loadRole(user: string): Promise<string | undefined> {
  console.log(`  query for ${user}`);
  return roles.get(user);
}

const request = createScope();
const roleOf = memoize(loadRole, { scope: request });

const app = express();
app.use(request.middleware());
app.use('/:user', async (req, res, next) => {
  if (await roleOf(req.params.user)) next();
  else res.sendStatus(403);
});
app.get('/:user', async (req, res) => {
  res.send(`${req.params.user}: ${await roleOf(req.params.user)}`);
});

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/ada`;

console.log(await (await fetch(url)).text());
// No reset is needed: the next request starts with an empty cache.
roles.set('ada', 'editor');
console.log(await (await fetch(url)).text());

server.close();

// Output:
//   query for ada
// ada: reader
//   query for ada
// ada: editor
