import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/programs';

const markdownIn = (folder: string) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));

/** The manual, by path from the root. The API report is generated, and no part of it. */
export const PAGES = [...markdownIn('.'), ...markdownIn('docs')].filter(
  (page) => page !== 'api-report.md',
);

const FENCE = /^([ >]*)(`{3,})(\w*).*\n([^]*?)^\1\2$/gm;

export const readPage = (page: string) =>
  readFileSync(join(ROOT, page), 'utf8').replaceAll('\r\n', '\n');

/** A page without its code blocks. */
export const proseOf = (page: string) => readPage(page).replace(FENCE, '');

/** A page's TypeScript blocks, each with the number of the line that opens it. */
export function samplesOf(page: string) {
  const text = readPage(page);
  return [...text.matchAll(FENCE)]
    .filter(([, , , language]) => ['ts', 'tsx', 'typescript'].includes(language))
    .map(({ 1: indent, 3: language, 4: code, index }) => ({
      extension: language === 'tsx' ? 'tsx' : 'ts',
      line: text.slice(0, index).split('\n').length,
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    }));
}

/** NestJS has only the older kind of decorators. */
export const needsLegacyDecorators = (code: string) => code.includes("from '@nestjs/");
