import { execFile } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { enqueue } from '../../src/submissions/enqueue.ts';
import { Daemon } from '../helpers/daemon.ts';
import { FIXTURES, folderWith } from '../helpers/files.ts';
import { type Engine, Site } from '../helpers/site.ts';

// Twenty ordinary submissions, as a class hands them in.

const FOLDER = join(FIXTURES, 'class-hour');
export const CASES: {
  source: string;
  problem: string;
  language: string;
  timeLimitMs: number;
  memoryLimitKb: number;
  status: string;
  score: number;
}[] = JSON.parse(readFileSync(join(FOLDER, 'cases.json'), 'utf8'));

/** The file's name, and Wecode's commands to compile and to run it. */
const PLAIN: Record<string, [string, string, string]> = {
  c: ['code.c', 'gcc -std=gnu11 code.c -g -O2 -static -w -o run', './run'],
  cpp: ['code.cpp', 'g++ -std=c++20 code.cpp -g -O2 -static -w -o run', './run'],
  py3: ['code.py', '/usr/bin/python3 -O -m py_compile code.py', '/usr/bin/python3 -O code.py'],
  java: ['solution.java', 'javac solution.java', 'java -Xmx256m solution'],
};

export const sourceOf = (name: string) => readFileSync(join(FOLDER, 'sources', name));
const filesOf = (problem: string, part: string) =>
  readdirSync(join(FOLDER, 'problems', problem, part)).map((name) => ({
    name: `${part}/${name}`,
    content: readFileSync(join(FOLDER, 'problems', problem, part, name)),
  }));

function succeeds(command: string, cwd: string, input?: Buffer) {
  const [program = '', ...args] = command.split(' ');
  return new Promise((resolve) =>
    execFile(program, args, { cwd }, (error) => resolve(!error))
      .stdin?.on('error', () => {})
      .end(input),
  );
}

export async function compileAndRunPlainly() {
  const left = CASES.values();
  const work = async () => {
    for (const { source, problem, language } of left) {
      const [name = '', compile = '', run = ''] = PLAIN[language] ?? [];
      const cwd = folderWith({ [name]: sourceOf(source) });
      if (await succeeds(compile, cwd))
        for (const { content } of filesOf(problem, 'in')) await succeeds(run, cwd, content);
    }
  };
  await Promise.all([work(), work()]);
}

/** Each case gets a problem of its own, numbered from 2, unless `sharesProblems`. */
export async function judgeOf(
  cases: typeof CASES,
  slots: number,
  { engine = 'mariadb' as Engine, sharesProblems = false } = {},
) {
  const site = await Site.create(engine);
  await site.set({ concurent_queue_process: slots });
  const ids: number[] = [];
  const problems = new Map<string, { id: number; problem: string }>();
  for (const { source, problem, language, timeLimitMs, memoryLimitKb } of cases) {
    const files = [...filesOf(problem, 'in'), ...filesOf(problem, 'out')];
    const key = sharesProblems ? `${problem} ${timeLimitMs} ${memoryLimitKb}` : `${ids.length}`;
    const problemId = problems.get(key)?.id ?? (await site.addProblem({ files, timeLimitMs, memoryLimitKb }));
    problems.set(key, { id: problemId, problem });
    ids.push(await site.submit({ problemId, extension: language, source: sourceOf(source), queue: false }));
  }
  const daemon = await Daemon.start(site, { tester: 'builtin' });
  await daemon.logs(/compilers are sped up/);
  const judge = async (work: 'first' | 'changed inputs' | 'mended answers') => {
    if (work === 'first') {
      rmSync(join(site.state, 'private/builds'), { recursive: true, force: true });
      await site.run('DELETE FROM wq_records');
    }
    for (const { id, problem } of problems.values()) {
      const folder = join(site.data, `problems/${id}`);
      if (work === 'changed inputs')
        for (const { name } of filesOf(problem, 'in')) appendFileSync(join(folder, name), '\n');
      if (work === 'mended answers') appendFileSync(join(folder, 'out/output7.txt'), '\n');
    }
    await site.run("UPDATE submissions SET status = 'PENDING', pre_score = 0");
    const began = await site.db.now();
    await enqueue(site.db, ids, work === 'first' ? 'judge' : 'rejudge').then(site.drained);
    const rows = await site.all('SELECT status, pre_score AS score FROM submissions ORDER BY id');
    expect(rows).toEqual(cases.map(({ status, score }) => ({ status, score })));
    return Number(await site.column('SELECT MAX(finished_at) FROM wq_history')) - began;
  };
  return Object.assign(judge, { site });
}
