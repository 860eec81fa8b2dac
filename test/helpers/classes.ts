import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { untypedRequest } from '../../src/control/request.ts';
import { type ControlOptions, controlled, QUICK_HASH } from './control.ts';
import { writeFile } from './files.ts';
import type { Engine, Site } from './site.ts';
import { until } from './wait.ts';

/** A Wecode site on MariaDB, and a site of its own on SQLite. */
export const KINDS_OF_SITE = [
  ['a Wecode site', 'mariadb'],
  ['a site of its own', 'sqlite'],
] as const;

/** Each with its main role, its class and any role beside. Class 1 has assignment 1, and class 2 assignment 2. */
export const PEOPLE = {
  admin: [1],
  viewer: [4, undefined, 'viewer'],
  ownHead: [2, 1],
  ownAssistant: [3, 1],
  ownStudent: [4, 1],
  otherHead: [2, 2],
  otherHeadAndViewer: [2, 2, 'viewer'],
  otherAssistant: [3, 2],
  otherStudent: [4, 2],
} as const;
export type Person = keyof typeof PEOPLE;

export async function webhook() {
  const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${(server.address() as { port: number }).port}/`;
}

/**
 * Two classes. Class 1 has the assignment "Hidden exam" with the problem "Hidden sum", which is open for practice only
 * without the web app, where all are. Nothing is judged until `judgeAll()`.
 */
export async function twoClasses(on: Engine | Site, options: ControlOptions = {}) {
  const control = await controlled(on, options);
  const { site, call, login } = control;
  const ids = {} as Record<Person, number>;
  const tokens = {} as Record<Person, string>;
  await site.run("INSERT INTO lops (id, name, open) VALUES (1, 'One', 1), (2, 'Two', 1)");
  for (const [name, [role, lop, extra]] of Object.entries(PEOPLE) as [Person, (typeof PEOPLE)[Person]][]) {
    ids[name] = (await site.user(name, { password: QUICK_HASH, role_id: role })).id;
    if (lop) await site.run(`INSERT INTO lop_user (lop_id, user_id) VALUES (${lop}, ${ids[name]})`);
    if (extra) await call(`PUT /users/${name}/roles/${extra}`);
    tokens[name] = await login(name);
  }
  await site.run(`INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time, late_rule)
    SELECT 2, 'Lab', open, score_board, start_time, finish_time, extra_time, late_rule FROM assignments`);
  await site.run('INSERT INTO assignment_lop (lop_id, assignment_id) VALUES (1, 1), (2, 2)');
  await site.run("UPDATE assignments SET name = 'Hidden exam' WHERE id = 1");
  await site.run(`UPDATE problems SET name = 'Hidden sum', allow_practice = ${site.settings.wecode ? 0 : 1}`);
  writeFile(join(site.data, 'problems/1/in/input1.txt'), 'SECRET input\n');
  writeFile(join(site.data, 'problems/1/out/output1.txt'), 'SECRET answer\n');

  /** Through the client's own way of making a request. Without `who`, it uses the operator key. */
  const ask = (route: string, input: object = {}, who?: Person | null) => {
    const { method, path, body } = untypedRequest(route as never, input);
    return call(`${method} ${path}`, body, who ? tokens[who] : who);
  };
  const must = async (route: string, input: object = {}, who?: Person) => {
    const { status, text, body } = await ask(route, input, who);
    expect(status, `${route}: ${text}`).toBeLessThan(300);
    return body;
  };
  const judgeAll = async () => {
    const isEmpty = async () => (await site.count('queue_items')) === 0 && (await site.count('wq_staged_items')) === 0;
    if (await isEmpty()) return;
    await site.run('DELETE FROM wq_paused_problems');
    await must('POST /queue/resume');
    await must('POST /queue/limit', { limit: 1 });
    await until('both queues are empty', isEmpty);
    // A limit of 0 would end the worker, and starting one costs more than the judging.
    await must('POST /queue/pause');
  };
  const addToAssignment = (assignment: number, problem: number) =>
    site.run(`INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name)
      VALUES (${assignment}, ${problem}, 100, ${problem}, 'Shared')`);
  return { ...control, ids, tokens, ask, must, judgeAll, addToAssignment };
}
export type TwoClasses = Awaited<ReturnType<typeof twoClasses>>;
