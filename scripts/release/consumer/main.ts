import process from 'node:process';
import { anywhere } from './anywhere.js';
import { runAll } from './job.js';
import { withAsyncLocalStorage } from './middleware.js';
import { server } from './server.js';

const runtime = ['bun', 'deno', 'node'].find((name) => process.versions[name])!;

const jobs = { ...anywhere, ...server, ...withAsyncLocalStorage };

void runAll(jobs, `${runtime} ${process.versions[runtime]}`).then(console.log);
