// What the script of edited-script.test.ts imports, bundled apart from it so that no tool rewrites its text.
export { memoize } from 'memofold';
export { fingerprint } from 'memofold/stores';
export { sqliteStore } from 'memofold/stores/sqlite';
