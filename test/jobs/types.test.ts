import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/files.ts';
import { project } from '../helpers/jobs.ts';

const PRELUDE = `import { Job, dispatch, dispatchBatch, dispatchChain, waitForJob } from 'wecode-queue';
import type { Dispatchable, Dispatched, JobCall } from 'wecode-queue';
import { type JobRunResult, runJob } from 'wecode-queue/testing';
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Wanted>(...proof: Same<Actual, Wanted> extends true ? [] : [never]): void };
export class Count extends Job { async handle(url: string) { return url.length; } }
export class Greet extends Job { handle() { return 'hi'; } }
`;
const job = (body: string, use = '') => `export class A extends Job { ${body} }\n${use}`;
const taking = (type: string, value: string) => job(`handle(_: ${type}) {}`, `A.with(${value});`);
const every = (unit: string, parameters = '') =>
  job(`handle(${parameters}) {} override schedule() { return this.every(${unit}); }`);

/** Each program, and what tsc must say about it. */
const SLIPS: [string, string][] = [
  ['dispatch(Count.with(1));', "'number' is not assignable"],
  ['dispatch(Count);', 'No overload'],
  ["dispatch({ ...Count.with(''), delay: 60 });", 'No overload'],
  [taking('{ id: number }', '{ id: 1, idd: 2 }'), 'idd'],
  [taking('Date', 'new Date()'), 'plain JSON'],
  [taking('{ due: { at: Date } }', '{ due: { at: new Date() } }'), 'plain JSON'],
  [taking('{ at: Date }[]', '[{ at: new Date() }]'), 'plain JSON'],
  [taking('Map<string, number>', 'new Map()'), 'plain JSON'],
  [taking('bigint', '1n'), 'plain JSON'],
  [taking('() => void', '() => {}'), 'plain JSON'],
  [job('handle(_id: number, _at?: Date) {}', 'A.with(1, new Date());'), 'plain JSON'],
  [every("'weak'"), 'minute, hour'],
  [every("'day'", '_id: number'), 'scheduled job gets no arguments'],
  [job("override readonly uniqueUntil = 'strat'; handle() {}"), 'uniqueUntil must be'],
  [job("override onDuplicate = 'replce' as const; handle() {}"), 'onDuplicate must be'],
  [job("override listensTo = ['grade.change'] as const; handle() {}"), 'listensTo takes'],
  [job("override listensTo = 'grade.changed'; handle() {}"), "'listensTo'"],
  [job("override listenTo = ['grade.changed']; handle() {}"), "'listensTo'"],
  [job("override inOrder = 'yes'; handle() {}"), "'inOrder'"],
  [job('override delayBeforeRetry = { exponential: 5, maximum: 60 }; handle() {}'), 'not maximum'],
  [job('protected override delayBeforeRetry = { exponential: 5, cap: 60 }; async handle() {}'), 'not cap'],
  [job('override delayBeforeRetry = { exponental: 5 }; handle() {}'), "'delayBeforeRetry'"],
  [job('override rateLimit = { max: 5, seconds: 1, burst: 2 }; handle() {}'), 'not burst'],
  [job('override limitKey = (id: string) => id; handle(_id: number) {}'), 'limitKey must take'],
  [job('override limitKey = (_: number, b: string) => b; handle(_id: number) {}'), 'limitKey must take'],
  [job('override limitKey = (to: { id: string }) => to.id; handle(_: { name: string }) {}'), 'limitKey must take'],
  [job('override unique = (id: string) => id; handle(_id: number) {}'), 'unique must take'],
  [job('handle(_id: number) {} override failed(_: Error, _id: string) {}'), 'failed must take'],
  [job('handle(_id: number) {} override failed(_id: number) {}'), "'failed'"],
  ["const words: string = await waitForJob(await dispatch(Count.with('')));", "'number' is not assignable"],
  ['const n: number = (await runJob(Greet)).result;', "'string' is not assignable"],
];

const RESULTS = [
  "typeOf(await waitForJob(await dispatch(Count.with('')), { timeout: 1 })).is<number>();",
  'typeOf(await waitForJob(await dispatch(Greet))).is<string>();',
  "typeOf((await runJob(Count.with(''))).result).is<number>();",
  "for (const each of await dispatch([Count.with('')])) typeOf(await waitForJob(each)).is<number>();",
  "for (const each of await dispatchChain([Count.with(''), Greet])) typeOf(await waitForJob(each)).is<number | string>();",
  "typeOf(await waitForJob((await dispatchBatch([Count.with('')], Greet)).afterAll)).is<string>();",
  "const calls = [Count.with(''), Greet.with()]; for (const each of await dispatch(calls)) typeOf(await waitForJob(each)).is<number | string>();",
  "typeOf(await waitForJob(Math.random() ? await dispatch(Greet) : await dispatch(Count.with('')))).is<number | string>();",
  "typeOf(await waitForJob({ id: '1', connection: 'database' })).is<unknown>();",
  'declare const known: Dispatched<number>; typeOf(await waitForJob(known)).is<number>();',
  job(
    'handle() { return { at: [new Date()], pair: [1, new Date()] as [number, Date], run() {} }; }',
    'typeOf((await runJob(A)).result).is<{ at: string[]; pair: [number, string] }>();',
  ),
];

/** These compile with release 0.2.0, and work. */
const RELEASED = [
  job("override uniqueUntil = 'start'; override unique = true; handle() {}", 'dispatch(A);'),
  job("override readonly uniqueUntil = 'start'; override delayBeforeRetry = [1, 2]; handle() {}"),
  job('override delayBeforeRetry: { exponential: number; note?: string } = { exponential: 1 }; handle() {}'),
  "typeOf(await waitForJob<Date>(await dispatch(Count.with('')))).is<Date>();",
  'declare const any: Dispatched; const n: number = await waitForJob(any);',
  "const word: 'hi' = await waitForJob(await dispatch(Greet));",
  job('handle() { return { at: new Date() }; }', 'const r: { at: Date } = await waitForJob(await dispatch(A));'),
  "const call: JobCall = { job: Count, args: [''] }; const d: Dispatched = await dispatch(call); const r: JobRunResult = await runJob(call);",
  "await dispatch({ job: Count, args: [''] }); [Count.with(''), Greet].forEach(dispatch);",
  "const calls = [Count.with('')]; calls.push(Greet.with(), { job: Greet, args: [] });",
  "let last = await dispatch(Greet); last = await dispatch(Count.with('')); let all = await dispatch([Greet]); all = await dispatch([Count.with(''), Greet]);",
  "export const call = Count.with(''); export const queued = { ...(await dispatch(call)) }; export const ran = await runJob(call);",
  'interface Mine extends Dispatched { note: string } class Call implements JobCall { job = Greet; args = []; } dispatch(new Call());',
  'export const send = <T extends Dispatchable>(job: T): Promise<Dispatched> => dispatch(job);',
  'export const wait = async <T>(job: Dispatchable): Promise<T> => waitForJob(await dispatch(job));',
  'export function make<T>(value: T): JobCall { class A extends Job { override unique = (_: T) => 1; handle(_: T) {} } return A.with(value); }',
  "export const call = <I extends Job>(job: (new () => I) & Pick<typeof Job, 'with'>, ...args: Parameters<I['handle']>): JobCall => job.with(...args);",
  'export abstract class Base<T> extends Job { abstract override handle(item: T): Promise<void>; override failed(_: Error, _item: T) {} }',
  "export abstract class Base extends Job { override limitKey = (id: string) => id; override schedule() { return this.every('day'); } }",
  taking('Date | string', "'' as Date | string"),
  taking('Date', "JSON.parse('1')"),
  taking('{ id: number; left?: Date; seen: Date | null; all: Date[] }', '{ id: 1, seen: null, all: [] }'),
  taking('Iterable<string>', "['a']"),
  taking('Object', '{}'),
  taking('unknown', '1'),
  taking("string & { brand: 'id' }", "'' as string & { brand: 'id' }"),
  taking("{ kind: 'a' }[]", "[1].map(() => ({ kind: 'a' }))"),
  `type Json = string | Json[] | { [key: string]: Json }; interface Tree { up: Tree; down: Tree[]; json: Json }
  ${job('handle(tree: Tree, _: Json) { return tree; }', "declare const tree: Tree; await runJob(A.with(tree, ''));")}`,
  job('handle(_id: number, _at?: Date, ..._more: string[]) {}', "A.with(1); A.with(1, undefined, 'a');"),
  job('handle = async (id: number) => id;', 'A.with(1);'),
  job('handle(n: number): JobCall { return A.with(n); } override failed(error: Error) { super.failed?.(error); }'),
  job('async handle(n: number) { await dispatch(A.with(n - 1)); return this.tries; }'),
  job('async handle(n: number) { return dispatch(Count.with(String(n))); }'),
  job('override limitKey = (id: number) => id; handle(_id?: number | string, _more?: string) {}'),
  job('override limitKey = (to: { id: number }) => to.id; handle(_: { id: number; name: string }) {}'),
  job(
    'override unique = (...all: unknown[]) => all.join(); handle(..._ids: number[]) {} override failed(_: Error, _id: number) {}',
  ),
  job('override limitKey = (to: { id: number }) => to.id; handle(_: { id?: number; name: string }) {}'),
  `enum Unit { Day = 'day' } ${every('Unit.Day')}`,
  job("handle() {} nightly<U extends 'day' | 'week'>(unit: U) { return this.every(unit); }"),
  job('handle() {} some<U extends string>(unit: U) { return this.every(unit); }'),
  'export const logged = <B extends abstract new (...args: any[]) => Job>(Base: B): unknown => { abstract class L extends Base { override handle(...args: never[]) { return args; } } return L; };',
  'export abstract class Base extends Job { run() { return this.handle(); } } export const all: Job[] = [new Count(), new Greet()];',
  'export class A extends Count { override async handle(url: string) { return 1 + (await super.handle(url)); } }',
  job('handle(_: this) {}'),
  'export const send = <T extends Dispatchable>(job: T) => dispatch(job); export const run = <T extends JobCall>(job: T) => runJob(job);',
  'export const wait = <T extends Dispatched>(job: T) => waitForJob(job);',
  every("' Week'"),
  every("'day' as string"),
  every("'day'", '_id = 1, _name?: string'),
  every("'day'", '_id: number | undefined'),
  every("'day'", '..._ids: number[]'),
];

test('strict tsc names each slip, knows the results, and accepts what an earlier release did', () => {
  const rows = [...SLIPS, ...[...RESULTS, ...RELEASED].map((program) => [program, undefined] as const)];
  const files = Object.fromEntries(rows.map(([program], index) => [`${index}.ts`, PRELUDE + program]));
  const compilerOptions = { strict: true, declaration: true, module: 'nodenext', target: 'es2022' };
  const cwd = project({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) });
  const tsc = join(ROOT, 'node_modules/.bin/tsc');
  const errors = spawnSync(tsc, ['--pretty', 'false'], { cwd, encoding: 'utf8' }).stdout.split(/^(?=\S)/m);

  const surprises = rows
    .map(([program, wanted], index) => {
      const said = errors.filter((error) => error.startsWith(`${index}.ts(`)).join('');
      return { program, wanted, said };
    })
    .filter(({ wanted, said }) => (wanted ? !said.includes(wanted) : said));
  expect(surprises).toEqual([]);
  expect(errors.filter((error) => error.includes('dist/src/') && !/^\d/.test(error))).toEqual([]);
});
