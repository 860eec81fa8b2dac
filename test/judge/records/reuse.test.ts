import { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ContentStore } from '../../../src/judge/records/content-store.ts';
import { pruneContent } from '../../../src/judge/records/prune.ts';
import { Recorder } from '../../../src/judge/records/recorder.ts';
import { logOf } from '../../../src/judge/result/judge-log.ts';
import type { JudgeRequest } from '../../../src/judge/types.ts';
import { VERDICT } from '../../../src/judge/types.ts';
import { smallDisk } from '../../chaos/small-disk.ts';
import { doubler, doublingFiles } from '../../helpers/doubling.ts';
import { folderWith, writeFile } from '../../helpers/files.ts';
import { context, requestFor, sharedTester, verdicts } from '../../helpers/judge.ts';

const { tester } = await sharedTester();

async function judge(request: JudgeRequest, folder: string, earlier?: string) {
  const report = await tester.judge(request, { ...context(), recorder: new Recorder({ folder, earlier }) });
  const reused = report.trace?.events.flatMap((event) => (event.type === 'test' && event.isReused ? event.number : []));
  return { id: report.records?.id, reused, verdicts: verdicts(report), score: report.score, log: logOf(report) };
}

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());

const CHECKER = (sign: string) =>
  `#!/bin/sh\n[ "$(cat note 2>/dev/null)" = kept ] && [ "$(tr -d '\\r' < "$3")" ${sign} "$(tr -d '\\r' < "$2")" ] && [ -s err ]\n`;

test('over random edits of a problem, reuse gives what a fresh run gives', async () => {
  const n = fc.integer({ min: 1, max: 5 });
  const text = fc.tuple(fc.nat(12), fc.constantFrom('\n', '\r\n', ' \n', '')).map((parts) => parts.join(''));
  const edit = fc.oneof(
    fc.record({ n, input: text }),
    fc.record({ n, answer: text }),
    fc.record({ n, remove: fc.constant(true) }),
    fc.record({ diffArguments: fc.constantFrom('-bB', 'identical', 'ignore') }),
    fc.record({ outputLimitBytes: fc.constantFrom(100, 2 ** 20) }),
    fc.record({ checker: fc.constantFrom('=', '!=', '') }),
    fc.record({ off: fc.nat(1) }),
  );
  const source = (off: number) =>
    doubler(`off = ${off}; if (n == 7) return 1; fputs("kept", fopen("note", "w")); fprintf(stderr, "%*d", n * 30, n)`);
  let reuses = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 4, maxLength: 6 }), async (edits) => {
      const [request, folder] = [requestFor('c', source(0), doublingFiles(4)), folderWith()];
      const path = (name: string) => join(request.problemFolder, name);
      let { id } = await judge(request, folder);
      for (const each of edits) {
        if ('n' in each) {
          const [input, answer] = [path(`in/input${each.n}.txt`), path(`out/output${each.n}.txt`)];
          if ('remove' in each) rmSync(input, { force: true });
          else writeFile('input' in each ? input : answer, 'input' in each ? each.input : each.answer);
        } else if ('checker' in each) {
          rmSync(path('tester.executable'), { force: true });
          if (each.checker) writeFile(path('tester.executable'), CHECKER(each.checker));
        } else if ('off' in each) writeFile(request.sourcePath, source(each.off));
        else Object.assign(request, each);
        const [again, fresh] = [await judge(request, folder, id), await judge(request, folderWith())];
        expect([again.verdicts, again.score]).toEqual([fresh.verdicts, fresh.score]);
        reuses += again.reused?.length ?? 0;
        id = again.id ?? id;
      }
    }),
    { seed: 13, numRuns: 20 },
  );
  expect(reuses).toBeGreaterThan(100);
});

test('only a test whose input changed runs again, and the log says so; a new limit runs all', async () => {
  const [request, folder] = [requestFor('c', doubler(), doublingFiles(3, 2)), folderWith()];
  const first = await judge(request, folder);
  writeFile(join(request.problemFolder, 'out/output2.txt'), '4\n');
  writeFile(join(request.problemFolder, 'in/input3.txt'), '3 \n');
  const again = await judge(request, folder, first.id);
  expect([first.score, again.score, again.reused]).toEqual([6666, 10_000, [1, 2]]);
  expect(again.log).toContain('Reused 2 of 3 test runs');
  expect((await judge({ ...request, timeLimitMs: 1999 }, folder, again.id)).reused).toEqual([]);
});

test('a run that hit or came near a limit is never reused', async () => {
  const source = `#include <time.h>\n#include <string.h>\nchar big[200 << 20];\n${doubler(
    'if (n == 2 || n == 3) while (clock() < n * n * 60000); if (n > 3) memset(big, 1, n == 4 ? 83 << 20 : sizeof big); off = big[n] * 0; fputc(big[n], stderr)',
  )}`;
  const [request, folder] = [{ ...requestFor('c', source, doublingFiles()), timeLimitMs: 400 }, folderWith()];
  const first = await judge(request, folder);
  expect(first.verdicts).toEqual(['ACCEPT', 'ACCEPT', VERDICT.time, 'ACCEPT', VERDICT.memory]);
  expect((await judge(request, folder, first.id)).reused).toEqual([1]);
});

test.each([
  ['missing', (path: string) => rmSync(path)],
  ['damaged', (path: string) => writeFileSync(path, Buffer.alloc(statSync(path).size, 'x'))],
])('a %s record means only that the test runs again', async (_, harm) => {
  const request = requestFor('c', doubler('fprintf(stderr, "%999d", n)'), doublingFiles(2));
  const folder = folderWith();
  const { id } = await judge(request, folder);
  harm(filesIn(folder).find((path) => readFileSync(path, 'utf8').endsWith('  2')) ?? '');
  const again = await judge(request, folder, id);
  expect(again).toMatchObject({ score: 10_000, reused: [1] });
  for (const path of filesIn(folder)) harm(path);
  const last = await judge(request, folder, again.id);
  expect(last).toMatchObject({ score: 10_000, reused: [] });
  // Damage is noticed when a file is read, and the run after that writes it anew.
  const mended = await judge(request, folder, last.id);
  expect((await judge(request, folder, mended.id)).reused).toEqual([1, 2]);
});

test('a full disk for records does not stop judging', async () => {
  const disk = await smallDisk();
  disk.fill();
  expect(await judge(requestFor('c', doubler(), doublingFiles(2)), disk.data)).toMatchObject({
    score: 10_000,
    id: undefined,
  });
});

test('content is stored once, and the oldest goes first, by size and by age', async () => {
  const store = new ContentStore(folderWith());
  const ids = [1, 2, 3, 4].map((days) => {
    const { id } = store.put(Buffer.alloc(4096, days));
    expect(store.put(Buffer.alloc(4096, days)).id).toBe(id);
    const time = new Date(Date.now() - days * 86_400_000);
    utimesSync(join(store.folder, id.slice(0, 2), id), time, time);
    return id;
  });
  const kept = () => ids.map((id) => store.get(id) !== undefined);
  await pruneContent(store.folder, { mostBytes: 2 ** 20, mostAgeMs: 3.5 * 86_400_000 });
  expect(kept()).toEqual([true, true, true, false]);
  await pruneContent(store.folder, { mostBytes: 5000, mostAgeMs: 9 * 86_400_000 });
  expect(kept()).toEqual([true, false, false, false]);
});
