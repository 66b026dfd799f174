import { suite as batched } from './batched/suite';
import { suite as bundle } from './bundle/suite';
import { suite as crowds } from './crowds/suite';
import { suite as dependencies } from './dependencies/suite';
import { suite as eviction } from './eviction/suite';
import type { Suite } from './harness/suite';
import { suite as jobs } from './jobs/suite';
import { suite as memory } from './memory/suite';
import { suite as scaling } from './scaling/suite';
import { suite as speed } from './speed/suite';
import { suite as sqlite } from './sqlite/suite';
import { suite as startup } from './startup/suite';
import { suite as stores } from './stores/suite';
import { suite as streams } from './streams/suite';
import { suite as weakKeys } from './weak-keys/suite';

/** In the order in which they run, and in which their rows stand in a table that they share. */
export const suites: Suite[] = [
  jobs,
  speed,
  startup,
  memory,
  bundle,
  scaling,
  crowds,
  eviction,
  dependencies,
  batched,
  streams,
  weakKeys,
  stores,
  sqlite,
];
