import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { allGroupsOf } from '../../src/judge/problem/groups.ts';
import { readGroups } from '../../src/judge/problem/groups-file.ts';
import { renumberGroups } from '../../src/problems/mending/groups.ts';
import { folderWith, utf16, writeFile } from '../helpers/files.ts';

const path = join(folderWith(), 'groups.yaml');
const problemOf = (count: number) => ({ tests: Array.from({ length: count }, (_, at) => ({ number: at + 1 })) });

function drop(text: string | Buffer, count: number, dropped: number) {
  writeFile(path, text);
  const left = problemOf(count).tests.filter(({ number }) => number !== dropped);
  const numbers = new Map(left.map(({ number }, at) => [number, at + 1]));
  const { content } = renumberGroups(path, problemOf(count), numbers);
  return { numbers, groups: allGroupsOf(readGroups(content, problemOf(count - 1))) };
}

test('after a drop every group has the tests that it had, however the file was written', () => {
  const COUNT = 5;
  const some = fc.uniqueArray(fc.integer({ min: 1, max: COUNT }), { minLength: 1, maxLength: 2 });
  const sets = fc.array(fc.array(some, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(sets, fc.integer({ min: 1, max: COUNT }), fc.boolean(), (nested, dropped, isFromWindows) => {
      const groups = nested.map((own, at) => ({
        name: `${at}`,
        ...(at > 0 && { Requires: `${at - 1}` }),
        groups: own.map((tests, inner) => ({ name: `${at}.${inner}`, tests, points: 5 })),
      }));
      const all = { groups: [...groups, { name: 'all', tests: '1-', points: 1 }] };
      const text = stringify(all, { collectionStyle: isFromWindows ? 'block' : 'flow' });
      const before = allGroupsOf(readGroups(Buffer.from(text), problemOf(COUNT)));
      const after = drop(isFromWindows ? utf16(text.replaceAll('\n', '\r\n')) : text, COUNT, dropped);
      const expected = before
        .map(({ name, tests }) => ({ name, tests: tests.flatMap((number) => after.numbers.get(number) ?? []) }))
        .filter(({ tests }) => tests.length > 0);
      expect(after.groups.map(({ name, tests }) => ({ name, tests }))).toEqual(expected);
      const chain = after.groups.filter(({ name }) => /^\d$/.test(name));
      expect(chain.map(({ requires }) => requires)).toEqual(chain.map((_, at) => (at ? [chain[at - 1]?.name] : [])));
    }),
    { seed: 1, numRuns: 50 },
  );
});

test.each([
  ['leaves no group that counts', 'groups: [{name: a, tests: 1, points: 5}, {name: b, tests: 2, ignored: yes}]'],
  ['takes an anchor with it', 'groups: [{name: a, tests: 1, points: &p 5}, {name: b, tests: 2, points: *p}]'],
])('a drop that %s is refused', (_, text) => {
  expect(() => drop(text, 2, 1)).toThrow(/^After the drop, .* Edit groups.yaml first$/);
});
