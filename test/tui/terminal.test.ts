import { PassThrough } from 'node:stream';
import xterm from '@xterm/headless';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pager } from '../../tui/model/pager.ts';
import { onKeys } from '../../tui/terminal/keys.ts';
import { Painter } from '../../tui/terminal/painter.ts';

const size = { columns: 24, rows: 12 };

async function shownAfter(bytes: string) {
  const terminal = new xterm.Terminal({ cols: size.columns, rows: size.rows, allowProposedApi: true });
  await new Promise<void>((done) => terminal.write(bytes, done));
  return Array.from({ length: size.rows }, (_, row) => {
    const cells = Array.from({ length: size.columns }, (_, column) =>
      terminal.buffer.active.getLine(row)?.getCell(column),
    );
    return cells
      .map(
        (cell) =>
          `${cell?.getChars().trim()}${cell?.getChars().trim() ? cell.getFgColor() : ''}${cell?.isInverse() ? '!' : ''}`,
      )
      .join('|');
  });
}

test('painting only what changed leaves the screen as drawing the whole frame would', async () => {
  const line = fc
    .array(fc.constantFrom('a', 'bc', ' ', 'ệ', '山', '\x1b[31mr\x1b[39m', '\x1b[7m s\x1b[27m'), { maxLength: 9 })
    .map((parts) => parts.join(''));
  const windows = fc.tuple(
    fc.array(line, { minLength: 20, maxLength: 20 }),
    fc.array(fc.tuple(fc.nat(8), line), { minLength: 2, maxLength: 5 }),
  );
  await fc.assert(
    fc.asyncProperty(windows, async ([lines, steps]) => {
      const frames = steps.map(([top, header]) => [header, ...lines.slice(top, top + 10), 'footer'].join('\n'));
      const painter = new Painter({ colour: true, unicode: true });
      expect(await shownAfter(frames.map((frame) => painter.paint(frame, size)).join(''))).toEqual(
        await shownAfter(frames.at(-1)?.replaceAll('\n', '\r\n') ?? ''),
      );
    }),
    { seed: 11, numRuns: 150 },
  );
});

test('keys that arrive together, or in pieces, are told apart, and so is a paste', async () => {
  const [input, seen] = [new PassThrough(), [] as string[]];
  onKeys(
    input,
    (keys) => seen.push(...keys),
    (text) => seen.push(`paste ${text}`),
  );
  for (const chunk of ['jj\x1b[', 'B\x1b[200~d', 'y\r\x1b[201~ệ\x1b[Z\r\x03']) input.write(chunk);
  await expect.poll(() => seen).toEqual(['j', 'j', 'down', 'paste dy\n', 'ệ', 'backtab', 'enter', 'ctrl-c']);
});

test('a log follows its end until it is scrolled, and again once it is back there', () => {
  const log = new Pager('Log', { follows: true });
  const grownTo = (count: number) => {
    log.setText(Array.from({ length: count }, (_, n) => n).join('\n'));
    log.view(20, 5);
    return log.top;
  };
  expect([grownTo(10), grownTo(20), log.press('up'), grownTo(30), log.press('G'), grownTo(40)]).toEqual([
    5,
    15,
    true,
    14,
    true,
    35,
  ]);
});
