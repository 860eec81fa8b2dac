import { z } from 'zod';

/** A message for each field that is wrong. */
export type FieldErrors = Record<string, string>;

/** For each field, rules like `'email'`, `'text|min:8'` or `['optional', 'username']`. */
export type Rules = Record<string, string | string[]>;

type Rule = (value: string, argument: number) => string | false;

const username: Rule = (value) =>
  !/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.@-]*$/u.test(value) && 'may hold only letters, digits and _ . @ -';
const RULES = new Map<string, Rule>([
  ['required', () => false],
  ['optional', () => false],
  ['text', (value) => /\p{Cc}/u.test(value) && 'must be one line of text'],
  ['email', (value) => !z.email().safeParse(value).success && 'must be an email address'],
  ['number', (value) => !/^-?\d+(\.\d+)?$/.test(value) && 'must be a number'],
  ['username', username],
  ['validusername', username],
  ['min', (value, least) => [...value].length < least && `must be at least ${least} characters`],
  ['max', (value, most) => [...value].length > most && `must be at most ${most} characters`],
]);

function problemWith(value: unknown, spelled: string | string[]): string | undefined {
  const rules = [spelled]
    .flat()
    .flatMap((text) => text.split('|'))
    .map((text) => {
      const [name = '', argument] = text.trim().toLowerCase().split(':');
      const rule = RULES.get(name);
      if (!rule) throw new RangeError(`There is no rule "${name}"; the rules are ${[...RULES.keys()].join(', ')}`);
      if (/^(min|max)$/.test(name) && !(Number.parseFloat(argument ?? '') === Number(argument)))
        throw new RangeError(`The rule "${text}" needs a length; write it like min:8, and join rules with |`);
      return { name, check: (input: string) => rule(input, Number(argument)) };
    });
  if (value == null || value === '') return rules.some(({ name }) => name === 'optional') ? undefined : 'is required';
  if (typeof value !== 'string' && typeof value !== 'number') return 'must be text or a number';
  return rules.map(({ check }) => check(String(value))).find((problem) => problem !== false);
}

export function fieldsOf(data: unknown): Record<string, unknown> {
  return typeof data === 'object' && data !== null && !Array.isArray(data) ? { ...data } : {};
}

export function validate(rules: Rules, data: unknown): FieldErrors {
  const fields = fieldsOf(data);
  const problems = Object.entries(rules).map(([name, spelled]) => [name, problemWith(fields[name], spelled)]);
  return Object.fromEntries(
    problems.filter(([, problem]) => problem).map(([name, problem]) => [name, `${name} ${problem}`]),
  );
}
