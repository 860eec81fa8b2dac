import { expect, test } from 'vitest';
import { dispatch, Job } from '../../src/index.ts';

class Any extends Job {
  handle(_value: unknown) {}
}
const loop: Record<string, unknown> = {};
loop.self = loop;

test.each([
  [{ when: new Date() }, 'argument 1.when is a Date'],
  [[1, undefined, 2], 'argument 1[1] is undefined'],
  [10n, 'is a bigint'],
  [Number.NaN, 'is NaN'],
  [loop, 'contains itself'],
  ['x'.repeat(300_000), 'larger than 256 KiB'],
])('an argument that JSON cannot carry is named (%#)', async (value, message) => {
  await expect(dispatch(Any.with(value))).rejects.toThrow(message);
});
