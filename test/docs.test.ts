import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './helpers/files.ts';
import { referencePage } from './helpers/reference-page.ts';

const PAGES = ['README.md', 'CHANGELOG.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith('.md'))
  .map((name) => join(ROOT, name));
const proseOf = (path: string) => readFileSync(path, 'utf8').replace(/^```.*?^```/gms, '');

/** As GitHub names them. */
const anchorsOf = (path: string) =>
  (proseOf(path).match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link in the manual leads to a page and a heading, and the README lists every page', () => {
  const links = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
      page,
      target: file ? join(dirname(page), file) : page,
      anchor,
    })),
  );
  expect(
    links.filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))),
  ).toEqual([]);
  const listed = links.filter(({ page }) => page === PAGES[0]).map(({ target }) => target);
  expect(listed).toEqual(expect.arrayContaining(PAGES.slice(1)));
});

test('every source file that the architecture names exists', () => {
  const paths = proseOf(join(ROOT, 'docs/architecture.md')).match(/(?<=`)\w+\/[\w/-]+\.ts(?=`)/g) ?? [];
  expect(paths.length).toBeGreaterThan(10);
  expect(paths.filter((path) => !existsSync(join(ROOT, /^(src|test|daemon)\//.test(path) ? '' : 'src', path)))).toEqual(
    [],
  );
});

test('the reference is that of the declarations; "npm test -- test/docs -u" writes it anew', async () => {
  await expect(await referencePage()).toMatchFileSnapshot(join(ROOT, 'docs/reference.md'));
});
