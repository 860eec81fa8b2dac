import { describe, expect, onTestFinished, test } from 'vitest';
import { publishResultFiles, type ResultFiles, readResultFiles } from '../../src/grades/result-files.ts';
import { FolderStalled } from '../../src/support/errors.ts';
import { GUARDS } from '../../src/support/files/guarded.ts';
import { OPERATIONS, type OperationName } from '../../src/support/files/operations.ts';
import { folderWith } from '../helpers/files.ts';

const carryOut = (name: OperationName, args: unknown[]) =>
  (OPERATIONS[name] as (...args: unknown[]) => unknown)(...args);

/** Stalls the folder at its `nth` operation. Returns those that were given up, which a file server may still carry out. */
function stallAt(nth: number) {
  const late: (() => unknown)[] = [];
  let count = 0;
  const callSync = (name: OperationName, args: unknown[]) => {
    if (++count < nth) return carryOut(name, args);
    if (count === nth) late.push(() => carryOut(name, args));
    throw new FolderStalled('folder');
  };
  GUARDS.push({ covers: () => true, callSync, call: async (name, args) => callSync(name, args) });
  onTestFinished(() => void GUARDS.splice(0));
  return late;
}

const SHAPES = ['html log', 'html', 'nothing'];
const filesOf = (shape: string, text: string): ResultFiles => ({
  html: shape.includes('html') ? Buffer.from(`${text} page`) : undefined,
  log: shape.includes('log') ? Buffer.from(`${text} log`) : undefined,
});

describe.each(SHAPES)('an operation that wakes late, of a result with %s', (staleShape) => {
  test.each(SHAPES)('never changes a newer result with %s', async (newerShape) => {
    let nth = 0;
    for (let isStalled = true; isStalled; ) {
      const folder = folderWith();
      const publish = (files: ResultFiles, itemId?: number) =>
        publishResultFiles([{ folder, submissionId: 1, files, itemId }], async () => {});
      await publish(filesOf('html log', 'first'));
      const late = stallAt(++nth);
      await publish(filesOf(staleShape, 'stale'), 7).catch((error) => expect(error).toBeInstanceOf(FolderStalled));
      GUARDS.splice(0);
      expect(readResultFiles(folder, 1, 7), `for an undo, after ${nth}`).toEqual(filesOf('html log', 'first'));

      await publish(filesOf(newerShape, 'newer'), 8);
      await Promise.allSettled(late.map(async (operation) => operation()));
      expect(readResultFiles(folder, 1), `after ${nth}`).toEqual(filesOf(newerShape, 'newer'));
      isStalled = late.length > 0;
    }
    expect(nth).toBeGreaterThan(5);
  });
});
