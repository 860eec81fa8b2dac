import type { Writable } from 'node:stream';
import { type Level, type Logger, pino } from 'pino';
import { isJournal } from './journal.ts';
import { printable } from './text.ts';

export type { Logger };

interface Entry {
  level: string;
  time: string;
  msg: string;
}

const PRIORITIES: Record<string, number> = { debug: 7, info: 6, warn: 4, error: 3 };
const COLOURS: Record<string, number> = { debug: 2, warn: 33, error: 31 };

function chooseFormat(): (entry: Entry) => string {
  if (isJournal()) return ({ level, msg }) => `<${PRIORITIES[level]}>${msg}`;
  const label = (level: string): string => level.toUpperCase().padEnd(5);
  if (!process.stderr.isTTY || process.env.NO_COLOR) return ({ time, level, msg }) => `${time} ${label(level)} ${msg}`;
  return ({ time, level, msg }) =>
    `\x1b[2m${new Date(time).toTimeString().slice(0, 8)}\x1b[0m \x1b[${COLOURS[level] ?? 0}m${label(level)}\x1b[0m ${msg}`;
}

/** An error from a library, or from a user's job, may quote an address with its password. */
const withoutPasswords = (text: string): string => text.replace(/(:\/\/[^\s:/@]*:)[^\s/@]+@/g, '$1***@');

export function createLogger(level: Level, output: Writable = process.stderr): Logger {
  // A log that nobody reads any more, or a full disk under it, must not end the judging.
  output.on('error', () => {});
  const format = chooseFormat();
  // One line for each entry, whatever users' text it quotes.
  const writeLine = (json: string): void => {
    const entry = JSON.parse(json) as Entry;
    output.write(`${format({ ...entry, msg: withoutPasswords(printable(entry.msg)) })}\n`);
  };
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    { write: writeLine },
  );
}
