import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { draftIn, removeAbandonedDrafts } from '../../src/support/drafts.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { deadPid } from '../helpers/processes.ts';

test("a dead process's draft is removed, and a live one's and a finished file stay", async () => {
  const folder = folderWith({ [`draft-${await deadPid()}-a/half`]: '', finished: '' });
  const own = draftIn(folder);
  writeFile(own, '');
  removeAbandonedDrafts(folder);
  expect(readdirSync(folder).sort()).toEqual([basename(own), 'finished']);
});
