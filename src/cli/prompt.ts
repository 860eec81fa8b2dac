import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { UsageError, UserError } from '../support/errors.ts';
import { printable, toCleanBytes } from '../support/text.ts';

/** Asks on stderr, so that stdout stays clean for --json. */
export async function ask(question: string, { hidden = false } = {}): Promise<string> {
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  const cancelled = new AbortController();
  lines.on('close', () => cancelled.abort());
  if (hidden) process.stderr.write(question);
  try {
    return await lines.question(question, { signal: cancelled.signal });
  } catch {
    throw new UserError('Cancelled');
  } finally {
    if (hidden) process.stderr.write('\n');
    lines.close();
  }
}

export async function confirm({ yes }: { yes: boolean }, question: string): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new UsageError(`${question} There is no terminal to ask on, so add --yes`);
  const answer = await ask(`${printable(question)} [y/N] `);
  if (!/^y(es)?$/i.test(answer.trim())) throw new UserError('Nothing was changed');
}

/** From the terminal, unseen, or else the first line of stdin. Never from a flag, which other users could read. */
export async function readPassword({ isNew = false } = {}): Promise<string> {
  if (!process.stdin.isTTY) {
    const text = toCleanBytes(await buffer(process.stdin)).toString();
    return text.split('\n')[0] ?? '';
  }
  const password = await ask(isNew ? 'New password: ' : 'Password: ', { hidden: true });
  if (isNew && password !== (await ask('Again: ', { hidden: true }))) throw new UserError('The two passwords differ');
  return password;
}
