import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { identityOfDialect } from '../../../src/judge/languages/identity.ts';
import { programLimits } from '../../../src/judge/limits.ts';
import { type KeyedExecution, type KnownRun, Recorder, type RecordsPlan } from '../../../src/judge/records/recorder.ts';
import { readRecords } from '../../../src/judge/records/records.ts';
import { runKeyOf } from '../../../src/judge/records/run-key.ts';
import { folderWith, writeFile } from '../../helpers/files.ts';

const limits = programLimits({ timeLimitMs: 1000, memoryLimitKb: 1000, outputLimitBytes: 1000 }, {}, 0);
const LONG = Buffer.from('a line that is too long to be kept inside its id\n'.repeat(3));
const filesOf = (count: number, content = Buffer.from('x')) =>
  Array.from({ length: count }, (_, n) => ({ name: `file${n}`, content }));

const executionOf = (test: number, changes = {}) =>
  ({
    key: `key${test}`,
    test,
    limits,
    language: {},
    program: { id: 'p' },
    stdin: Buffer.from('in'),
    ...changes,
  }) as KeyedExecution;
const runOf = (changes: Partial<KnownRun> = {}): KnownRun => ({
  ending: 'exited',
  code: 0,
  cpuMs: 499,
  wallMs: 1999,
  memoryKb: 799,
  stdout: Buffer.from('out'),
  stderr: Buffer.from('err'),
  files: [],
  ...changes,
});

/** Judges these runs as the tester would, and returns the plan for the judging after it. */
function judged(runs: [KeyedExecution, KnownRun][], plan: RecordsPlan = { folder: folderWith() }) {
  const recorder = new Recorder(plan);
  const tests = runs.map(([execution, fresh]) => {
    const result = { number: execution.test, verdict: 'WRONG', cpuMs: 1, memoryKb: 1 };
    recorder.add(execution, recorder.recall(execution) ?? fresh, result, { expected: Buffer.from('answer') });
    return result;
  });
  const stored = recorder.finish({ status: 'SCORE', score: 0, outcome: { kind: 'tested', tests } }, undefined);
  return {
    folder: plan.folder,
    earlier: stored?.id,
    stored,
    records: readRecords(recorder.store, stored?.id),
    recorder,
  };
}

test('a run comes back as it was, for its own key only, and is marked as reused', () => {
  const first = judged([[executionOf(1), runOf()]]);
  expect(new Recorder(first).recall(executionOf(1))).toMatchObject(runOf());
  expect(new Recorder(first).recall(executionOf(2))).toBeUndefined();
  const second = judged(
    [
      [executionOf(1), runOf()],
      [executionOf(2), runOf()],
    ],
    first,
  );
  expect(second.records?.runs.map(({ isReused }) => isReused)).toEqual([true, false]);
  expect(second.records?.tests?.map(({ number, run }) => [number, run])).toEqual([
    [1, 0],
    [2, 1],
  ]);
  expect([Object.keys(first.stored?.outputs ?? {}), second.recorder.runCount, second.recorder.isResumed]).toEqual([
    ['1'],
    2,
    false,
  ]);
});

test.each<Partial<KnownRun>>([
  { ending: 'cpu' },
  { ending: 'memory' },
  { ending: 'signalled', code: 9 },
  { isSmallStackRerun: true },
  { firstCpuMs: 1030 },
  { cpuMs: 500 },
  { wallMs: 2000 },
  { memoryKb: 800 },
])('a run with %j is not reused, but does count when its own judging resumes', (changes) => {
  const first = judged([[executionOf(1), runOf(changes)]]);
  expect(new Recorder(first).recall(executionOf(1))).toBeUndefined();
  const resumed = judged([[executionOf(1), runOf()]], { folder: first.folder, resumed: first.recorder.suspend() });
  expect(resumed.records?.runs).toMatchObject([{ isNearLimit: true, isReused: false }]);
  expect(resumed.recorder.isResumed).toBe(true);
});

test('a judging that resumes still knows the time of a first run', () => {
  const { folder, recorder } = judged([[executionOf(1), runOf({ firstCpuMs: 1030 })]]);
  expect(new Recorder({ folder, resumed: recorder.suspend() }).recall(executionOf(1))?.firstCpuMs).toBe(1030);
});

test.each<Partial<KnownRun>>([{ ending: 'signalled', code: 11 }, { code: 9 }])(
  'a crash with %j is reused',
  (changes) => {
    expect(new Recorder(judged([[executionOf(1), runOf(changes)]])).recall(executionOf(1))).toMatchObject(changes);
  },
);

test("tests with one input each get their own run, and a renumbered test gets another's", () => {
  const same = (test: number) => executionOf(test, { key: 'same' });
  const recorder = new Recorder(
    judged([
      [same(1), runOf({ code: 1 })],
      [same(2), runOf({ code: 2 })],
    ]),
  );
  expect([1, 2, 3].map((test) => recorder.recall(same(test))?.code)).toEqual([1, 2, 2]);
});

test('a checker gets the files that the program wrote, or the test runs again', () => {
  const recalled = (wasKept: boolean, count: number, isWanted: boolean) =>
    new Recorder(judged([[executionOf(1, { keepsFiles: wasKept }), runOf({ files: filesOf(count) })]])).recall(
      executionOf(1, { keepsFiles: isWanted }),
    )?.files;
  expect([recalled(true, 100, true), recalled(true, 1, false)]).toEqual([filesOf(100), []]);
  expect([recalled(true, 101, true), recalled(false, 1, true)]).toEqual([undefined, undefined]);
});

test.each([{ stdout: LONG }, { stderr: LONG }, { files: filesOf(1, LONG) }])(
  'a run that has lost a part is not reused: %#',
  (changes) => {
    const execution = executionOf(1, { keepsFiles: true });
    const first = judged([[execution, runOf(changes)]]);
    expect(new Recorder(first).recall(execution)).toMatchObject(changes);
    const { id } = first.recorder.store.put(LONG);
    rmSync(join(first.folder, id.slice(0, 2), id));
    expect(new Recorder(first).recall(execution)).toBeUndefined();
  },
);

test('a judging that steps aside while catching up keeps the runs that it has not reached', () => {
  const first = judged([1, 2, 3].map((test) => [executionOf(test), runOf()]));
  const { recorder } = judged([[executionOf(1), runOf()]], { folder: first.folder, resumed: first.recorder.suspend() });
  expect(readRecords(recorder.store, recorder.suspend())?.runs.map(({ test }) => test)).toEqual([1, 2, 3]);
});

test('a result has no records if no test ran, or if they cannot be written', () => {
  const unwritable = join(folderWith({ file: '' }), 'file');
  expect([judged([]).stored, judged([[executionOf(1), runOf()]], { folder: unwritable }).stored]).toEqual([
    undefined,
    undefined,
  ]);
});

test("a run's key changes with the runtime, the program, a limit or the input", () => {
  const changes = [{}, { program: { id: 'q' } }, { limits: { ...limits, cpuMs: 1 } }, { stdin: LONG }];
  const keys = [runKeyOf('other', executionOf(1)), ...changes.map((each) => runKeyOf('runtime', executionOf(1, each)))];
  expect(new Set(keys).size).toBe(5);
  expect(runKeyOf('runtime', executionOf(2))).toBe(keys[1]);
});

test("a toolchain's identity changes with its programs, flags, libraries and folders", () => {
  const folder = folderWith({ python: '#!old', 'include/a.h': 'one' });
  const program = join(folder, 'python');
  const identity = (language = {}, folders: string[] = []) =>
    identityOfDialect({ run: [program], ...language } as never, folders);
  const withFolder = () => identity({}, [join(folder, 'include')]);
  const identities = [
    identity(),
    identity({ run: [program, '-O'] }),
    identity({ compile: ['sh'] }),
    identity({ libraries: () => ['numpy 2'] }),
    identity({ toolchain: { image: 'gcc:14', bytes: 1 } }),
    identity({ toolchain: { image: 'gcc:14', bytes: 2 } }),
    withFolder(),
  ];
  writeFile(join(folder, 'include/__pycache__/a.pyc'), '');
  expect([identity(), withFolder()]).toEqual([identities[0], identities.at(-1)]);
  writeFileSync(join(folder, 'include/a.h'), 'corrected');
  identities.push(withFolder());
  writeFileSync(program, '#!upgraded');
  expect(new Set([...identities, identity()]).size).toBe(9);
});
