import { Box } from 'ink';
import type { ReactElement } from 'react';
import type { Console } from '../console.ts';
import type { Palette } from '../model/palette.ts';
import { whyNotStaff } from '../model/rights.ts';
import { clean, clip, fit, type Span, wrap } from '../text.ts';
import { hintSpans } from './footer.ts';
import { Lines } from './line.tsx';

/** The border and the padding. */
const FRAME = { width: 4, height: 2 };
const LOGIN_WIDTH = 56;

function Framed({ lines, width, colour }: { lines: Span[][]; width: number; colour: string }): ReactElement {
  return (
    <Box flexDirection="column" borderStyle="round" borderColor={colour} paddingX={1} width={width} flexShrink={0}>
      <Lines lines={lines} width={width - FRAME.width} />
    </Box>
  );
}

const ENTRY_LINES = 3;

/** The end of what has been typed, with the cursor, and what Enter would do. */
function entryLines(typed: string, whyWrong: string | undefined, width: number): Span[][] {
  // The mark keeps a space at the end, and room for the cursor.
  const lines = wrap(`${clean(typed)}_`, width).slice(-ENTRY_LINES);
  const last = lines.pop() ?? '';
  return [
    ...lines.map((line): Span[] => [[line, 'key']]),
    [
      [last.slice(0, -1), 'key'],
      [' ', 'selected'],
    ],
    whyWrong ? [[whyWrong, 'dim']] : [['Enter', 'key'], ' confirms; Esc cancels'],
  ];
}

export function questionOf(
  { plan: { question }, typed }: NonNullable<Console['asking']>,
  width: number,
): { view: ReactElement; height: number } {
  const { title, lines, count, field, entry } = question;
  const inside = width - FRAME.width;
  const prompt: Span[] =
    count === undefined
      ? [['y', 'key'], ' confirms; any other key cancels']
      : ['Type ', [String(count), 'bold'], ' and press Enter to confirm: ', [typed, 'key'], [' ', 'selected']];
  const text = lines.map(clean).flatMap((line) => (line.startsWith(' ') ? [clip(line, inside)] : wrap(line, inside)));
  const all: Span[][] = [[[title, 'bold']], ...text.map((line) => [line])];
  if (field) {
    const value: Span = [typed || String(field.suggested), 'selected'];
    all.push([`${field.label}: `, value, ` ${field.unit}`, ['   Type digits to change it', 'dim']]);
  }
  all.push(...(entry ? entryLines(typed, entry.whyWrong(typed), inside) : [prompt]));
  return { view: <Framed lines={all} width={width} colour="red" />, height: all.length + FRAME.height };
}

const MOST_MATCHES = 8;

export function paletteOf(
  { prompt, text, matches, cursor }: Palette,
  width: number,
  rows: number,
): { view: ReactElement; height: number } {
  const inside = width - FRAME.width;
  const count = Math.min(MOST_MATCHES, Math.floor(rows / 3));
  const top = Math.max(0, cursor - count + 1);
  const lines = Array.from({ length: count }, (_, row): Span[] => {
    const command = matches[top + row];
    if (!command) return row === 0 ? [['  Nothing has that name.', 'dim']] : [];
    const label = fit(clean(command.label), inside - 8);
    const isChosen = top + row === cursor;
    return isChosen
      ? [[`▸ ${label}${fit(command.keys, 6, true)}`, 'selected']]
      : [`  ${label}`, [fit(command.keys, 6, true), 'key']];
  });
  const all: Span[][] = [[[prompt, 'key'], text, [' ', 'selected']], ...lines];
  return { view: <Framed lines={all} width={width} colour="cyan" />, height: all.length + FRAME.height };
}

export function LoginView({
  model: { loginForm: form, link },
  width,
  height,
}: {
  model: Console;
  width: number;
  height: number;
}): ReactElement {
  const own = Math.min(width, LOGIN_WIDTH);
  const field = (name: typeof form.field, label: string, text: string): Span[] => [
    [label, form.field === name ? 'key' : 'dim'],
    text,
    form.field === name ? [' ', 'selected'] : '',
  ];
  const unfit = link.state === 'login' ? '' : `${whyNotStaff(link)}.`;
  const remark = form.isSending ? 'Logging in…' : form.error || unfit;
  const lines: Span[][] = [
    [['wecode', 'key'], ' Log in with your Wecode account'],
    [],
    field('username', 'Username  ', form.username),
    field('password', 'Password  ', '•'.repeat([...form.password].length)),
    [],
    ...wrap(clean(remark), own - FRAME.width).map((line): Span[] => [[line, form.isSending ? 'dim' : 'bad']]),
    hintSpans([
      ['Enter', 'log in'],
      ['Tab', 'next field'],
      ['Ctrl-C', 'quit'],
    ]).slice(1),
  ];
  return (
    <Box width={width} height={height} alignItems="center" justifyContent="center">
      <Framed lines={lines} width={own} colour="cyan" />
    </Box>
  );
}
