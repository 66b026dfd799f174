export { diagnosticsChannel } from './diagnostics-channel';
export { persist } from './persist';
export { createScope } from './scope';
export { loadSnapshot, loadSnapshotSync, saveSnapshot, saveSnapshotSync } from './snapshot-file';

export type { Persistence, PersistOptions } from './persist';
export type { RunOptions, Scope, ScopeResponse } from './scope';
export type { LoadSnapshotOptions, SnapshotPath } from './snapshot-file';
export type { SnapshotTarget } from './target';
