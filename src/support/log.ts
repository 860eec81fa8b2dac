import { type Level, type Logger, pino } from 'pino';
import { printable } from './text.ts';

export type { Logger };

interface Entry {
  level: string;
  time: string;
  msg: string;
}

/** One line for each entry, whatever users' text it quotes. */
function writeLine(json: string): void {
  const { level, time, msg } = JSON.parse(json) as Entry;
  process.stderr.write(`${time} ${level.toUpperCase().padEnd(5)} ${printable(msg)}\n`);
}

export function createLogger(level: Level): Logger {
  // A log that nobody reads any more, or a full disk under it, must not end the judging.
  process.stderr.on('error', () => {});
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    { write: writeLine },
  );
}
