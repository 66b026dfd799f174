import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/programs';
import { PAGES, proseOf } from './pages';

/** Inline links and images, reference definitions, and HTML attributes. */
const LINK = /\]\(([^\s)]+)[^)]*\)|^\[[^\]]+\]: +(\S+)|\b(?:href|src)="([^"]+)"/gm;

function relativeLinksOf(page: string): string[] {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(LINK)]
    .map(([, inline, reference, attribute]) => inline ?? reference ?? attribute)
    .filter((link) => !/^[a-z]+:/.test(link));
}

/** The anchors that GitHub gives a page's headings. A repeated one gets a number. */
function anchorsOf(page: string): string[] {
  const repeats = new Map<string, number>();
  return [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) => {
    const anchor = heading
      .replace(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    const count = repeats.get(anchor) ?? 0;
    repeats.set(anchor, count + 1);
    return count === 0 ? anchor : `${anchor}-${count}`;
  });
}

function leadsSomewhere(page: string, link: string): boolean {
  const [path, anchor] = decodeURIComponent(link).split('#');
  const target = path ? join(dirname(page), path) : page;
  if (!existsSync(join(ROOT, target))) return false;
  return anchor === undefined || !target.endsWith('.md') || anchorsOf(target).includes(anchor);
}

test.each(PAGES)('every link of %s leads to a file and a heading that exist', (page) => {
  expect(relativeLinksOf(page).filter((link) => !leadsSomewhere(page, link))).toEqual([]);
});
