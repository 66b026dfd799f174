import process from 'node:process';
import { anywhere } from './anywhere.js';
import { runAll } from './job.js';
import { server } from './server.js';

const runtime = ['bun', 'deno', 'node'].find((name) => process.versions[name])!;

void runAll({ ...anywhere, ...server }, `${runtime} ${process.versions[runtime]}`).then(
  console.log,
);
