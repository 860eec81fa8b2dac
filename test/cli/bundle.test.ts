import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI } from '../helpers/processes.ts';

const importsOf = (file: string) =>
  [...readFileSync(file, 'utf8').matchAll(/^(?:import .*?|\} from )"(.*)";$/gm)].map(([, path]) => path);

test('wecode loads one chunk and no installed package before a command asks for more', () => {
  const chunks = importsOf(CLI);
  expect(chunks).toEqual([expect.stringContaining('./chunks/')]);
  expect(importsOf(join(dirname(CLI), chunks[0]))).toEqual([]);
});
