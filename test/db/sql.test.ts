import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { joinTransaction } from '../../src/db/callers-transaction.ts';
import type { Queryable } from '../../src/db/database.ts';
import { allOf, anyOf, identifier, joined, list, type Sql, sql, type Value } from '../../src/db/sql.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const RUNS = { seed: 22, numRuns: 60 };
const SYNTAX = ["'", '"', '`', '\\', '?', '$', '$1', '$$', '$&', ':a', ';', '-- ', '#', '/*', '\0', '\n', ')'];
const anyText = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...SYNTAX, '; DELETE FROM wq_locks; '),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
  ),
});
const anyValue = fc.oneof(anyText, fc.maxSafeInteger(), fc.constant(null));

const nested = (value: Value, depth: number): Sql =>
  depth === 0 ? sql`${value}` : joined([sql`(`, nested(value, depth - 1), sql`)`], sql``);

describe.each(ENGINES)('on %s', (engine) => {
  test("any text or integer comes back through nested fragments, also in a caller's transaction", async () => {
    const { db } = await Site.create(engine);
    const roundTrips = (through: Queryable) =>
      fc.asyncProperty(anyValue, anyValue, fc.nat(3), async (a, b, depth) => {
        const statement = sql`SELECT ${nested(a, depth)} AS a, '? $1 $$ a$b $' AS literal, ${nested(b, depth)} AS b`;
        expect(await through.all(statement)).toEqual([{ a, literal: '? $1 $$ a$b $', b }]);
      });
    await fc.assert(roundTrips(db), RUNS);
    await db.sequelize.transaction(async (theirs) => fc.assert(roundTrips(await joinTransaction(db, theirs)), RUNS));
  });

  test('no text ends its statement, or shifts the values of those that are deferred with it', async () => {
    const site = await Site.create(engine);
    const locks = await site.count('wq_locks');
    const storesAll = fc.asyncProperty(fc.array(anyText, { maxLength: 4 }), async (texts) => {
      const rows = await site.db.transaction(async (tx) => {
        await tx.defer(sql`DELETE FROM wq_events WHERE kind <> '?'`);
        for (const text of texts)
          await tx.defer(sql`INSERT INTO wq_events (kind, detail, happened_at) VALUES ('$1?', ${nested(text, 2)}, 0)`);
        return tx.all(sql`SELECT kind, detail FROM wq_events WHERE detail IN (${list(texts)}) ORDER BY id`);
      });
      expect(rows).toEqual(texts.map((detail) => ({ kind: '$1?', detail })));
    });
    await fc.assert(storesAll, RUNS);
    expect(await site.count('wq_locks')).toBe(locks);
  });

  test('an integer is one in arithmetic, in LIMIT and in a column of text', async () => {
    const { db } = await Site.create(engine);
    await db.insert('wq_settings', { name: 'five', value: 5 });
    const statement = sql`SELECT value, 1-${-2} AS minus, ${7} % ${4} AS rest, ${0.5} AS half
      FROM wq_settings WHERE value = ${5} LIMIT ${1} OFFSET ${0}`;
    expect(await db.all(statement)).toEqual([{ value: '5', minus: 3, rest: 3, half: 0.5 }]);
  });

  test('lists and conditions may be empty, and a list of ids very long', async () => {
    const { db } = await Site.create(engine);
    const holds = async (condition: Sql) =>
      (await db.first(sql`SELECT 1 FROM (SELECT -1 AS id, 'a' AS name) one WHERE ${condition}`)) !== undefined;
    const many = list(Array.from({ length: 100_000 }, (_, id) => -id));
    for (const column of ['id', 'name'].map(identifier)) {
      expect(await holds(sql`${column} IN (${list([])})`)).toBe(false);
      expect(await holds(sql`${column} NOT IN (${list([])})`)).toBe(true);
    }
    expect(await holds(sql`id IN (${many})`)).toBe(true);
    expect(await holds(allOf([]))).toBe(true);
    expect(await holds(anyOf([]))).toBe(false);
    expect(await holds(allOf([sql`1 = 1 OR 1 = 1`, sql`1 = 0`]))).toBe(false);
    expect(await holds(sql`1 = 0 AND ${anyOf([sql`1 = 0`, sql`1 = 1`])}`)).toBe(false);
  });
});

test('on MariaDB, a change to an empty list of ids reads no rows', async () => {
  const site = await Site.create('mariadb');
  await site.submitMany(3);
  const statement = sql`EXPLAIN FORMAT=TRADITIONAL UPDATE submissions SET pre_score = 0 WHERE id IN (${list([])})`;
  expect(['ALL', 'index']).not.toContain((await site.db.first<{ type: string }>(statement))?.type);
  const scanning = await site.first<{ type: string }>(
    'EXPLAIN FORMAT=TRADITIONAL UPDATE submissions SET pre_score = 0',
  );
  expect(['ALL', 'index']).toContain(scanning?.type);
});

test.each([[undefined], [Number.NaN], [Number.POSITIVE_INFINITY], [true], [[1]], [{}], [1n]])(
  '%s is refused as a value',
  (value) => {
    expect(() => sql`SELECT ${value as never}`).toThrow(TypeError);
    expect(() => list([1, value as never])).toThrow(TypeError);
  },
);

test('a string cannot pass for a fragment, nor a fragment for a string', () => {
  expect(() => sql('SELECT 1' as never)).toThrow('sql is a tag');
  expect(() => allOf(['1 = 1' as never])).toThrow('Only fragments');
  expect(() => identifier('a` b')).toThrow("Not a table's");
  expect(() => [sql`a`, sql`b`].join(' AND ')).toThrow('not a string');
});

test('a value in quotes, a placeholder, a comment and a second statement are refused', () => {
  expect(() => sql`SELECT '${'a'}'`).toThrow("stray '");
  expect(() => sql`SELECT ?`).toThrow('stray ?');
  expect(() => sql`SELECT $id`).toThrow('stray $');
  expect(() => sql`SELECT 1 -- ${'a'}`).toThrow('stray --');
  expect(() => sql`SELECT 1; SELECT 2`).toThrow('stray ;');
});
