// Installs the peers when the lock file has changed.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const path = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const lock = readFileSync(path('package-lock.json'), 'utf8');
const installedLock = path('node_modules/.installed-lock');
if (!existsSync(installedLock) || readFileSync(installedLock, 'utf8') !== lock) {
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', {
    cwd: path('.'),
    stdio: 'inherit',
  });
  writeFileSync(installedLock, lock);
}
