import { expect, test } from 'vitest';
import { z } from 'zod';
import { OPERATIONS } from '../../src/control/api/index.ts';
import type { Queryable } from '../../src/db/database.ts';
import { pruneHistory, recordHistory } from '../../src/grades/history.ts';
import { controlled } from '../helpers/control.ts';
import { ENGINES } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

function record(tx: Queryable, submissionId: number) {
  const item = { id: submissionId, submissionId, type: 'judge', queuedTime: null };
  const attempt = { item, hostname: 'h', workerPid: 1, claimedAt: 0 };
  return recordHistory(tx, [{ attempt, entry: { outcome: 'judged', score: 0 } }]);
}

const submissionsOf = (page: { items: { submission: number }[] }) => page.items.map(({ submission }) => submission);

test.each(ENGINES)('a cursor gives each row once, and says when rows are gone, on %s', async (engine) => {
  const { site, call, wecode } = await controlled(engine);
  const after = async (cursor: number, more = '') => (await call(`GET /history?after=${cursor}${more}`)).body;
  expect(await after(0)).toEqual({ total: 0, offset: 0, items: [], cursor: 0 });
  for (const id of await site.submitMany(3)) await site.db.transaction((tx) => record(tx, id));

  const first = await after(0, '&limit=2');
  expect(first).toMatchObject({ total: 3, items: [1, 2].map((submission) => ({ submission, assignmentId: 1 })) });
  const second = await after(first.cursor, '&limit=2');
  expect(submissionsOf(second)).toEqual([3]);
  expect(await after(second.cursor)).toMatchObject({ items: [], cursor: second.cursor });
  // It moves past rows that the filter leaves out, or it would fall behind the pruning.
  expect(await after(0, '&user=student1')).toMatchObject({ total: 1, cursor: second.cursor });
  expect((await wecode('history --after 0 --limit 2')).stdout).toContain(
    `1 more for now; go on with --after ${first.cursor}.`,
  );

  await pruneHistory(site.db, 1);
  const statusOf = async (query: string) => (await call(`GET /history?${query}`)).status;
  const queries = [
    'after=1',
    'after=99',
    `after=${second.cursor}`,
    'after=0',
    'after=0&sort=score',
    'after=0&offset=1',
  ];
  expect(await Promise.all(queries.map(statusOf))).toEqual([410, 410, 200, 200, 400, 400]);
});

test('a cursor does not pass a row that is committed after a later one', async () => {
  const { site, call } = await controlled('mariadb');
  let asked: ReturnType<typeof call> | undefined;
  await site.db.transaction(async (slow) => {
    await record(slow, 1);
    await slow.now();
    await site.db.transaction((tx) => record(tx, 2));
    let isAnswered = false;
    asked = call('GET /history?after=0').finally(() => {
      isAnswered = true;
    });
    const waiting = "information_schema.processlist WHERE db = DATABASE() AND info LIKE 'SELECT counter%history%'";
    // Each statement of the slow transaction keeps the server from ending it as idle.
    await until(
      'the request waits, or is answered',
      async () => (await slow.now()) && (isAnswered || site.count(waiting)),
    );
  });
  expect(submissionsOf((await asked)?.body)).toEqual([1, 2]);
});

interface Schema {
  type?: string | string[];
  properties?: Record<string, Schema>;
}

/** Every object in a JSON schema, however deep. */
function objectsIn(schema: unknown): Record<string, Schema>[] {
  if (typeof schema !== 'object' || schema === null) return [];
  const { properties } = schema as Schema;
  return [...(properties ? [properties] : []), ...Object.values(schema).flatMap(objectsIn)];
}

test('every answer that names an assignment gives its id', () => {
  const isNumber = (field?: Schema) => [field?.type].flat().includes('number');
  const naming = OPERATIONS.flatMap(({ route, output }) =>
    objectsIn(z.toJSONSchema(output, { unrepresentable: 'any' }))
      .filter((fields) => Object.keys(fields).some((name) => /^assignment(Name)?$/.test(name)))
      .map(({ assignment, assignmentId }) => ({ route, hasId: isNumber(assignment) || isNumber(assignmentId) })),
  );
  expect(naming.length).toBeGreaterThan(15);
  expect(naming.filter(({ hasId }) => !hasId)).toEqual([]);
});
