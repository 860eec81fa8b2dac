import { closest, distance } from 'fastest-levenshtein';
import { UserError } from './errors.ts';

// Config files and jobs are not type-checked, so the library checks what it is given: an ignored option may be a guard.

/** The known name that `given` is a slip for: in another letter case, or a letter or two off. */
export function nearestName(given: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const lowered = known.map((name) => name.toLowerCase());
  const best = closest(given.toLowerCase(), lowered);
  return distance(given.toLowerCase(), best) <= (given.length > 5 ? 2 : 1) ? known[lowered.indexOf(best)] : undefined;
}

/** Like nearestName, but also finds a short name with two neighbouring letters swapped, like `amdin`. */
export function similarName(given: string, known: readonly string[]): string | undefined {
  const swapped = (name: string, at: number): string =>
    name.slice(0, at) + name.charAt(at + 1) + name.charAt(at) + name.slice(at + 2);
  return nearestName(given, known) ?? known.find((name) => [...name].some((_, at) => swapped(name, at) === given));
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Like `a string` or `a Promise`. Never the value itself, which may be a secret. */
export function describeType(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const type = typeof value === 'object' ? (value.constructor?.name ?? 'Object') : typeof value;
  return `${/^[aeiou]/i.test(type) ? 'an' : 'a'} ${type}`;
}

/** Whether it can hold options: an object, but not a list, a Map or a Promise that lacks its `await`. */
export function isOptions(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(Symbol.iterator in value) && !('then' in value);
}

/** `call` names the function for the message, like `createAuth()`. */
export function checkOptionNames(call: string, options: unknown, known: readonly string[]): void {
  if (!isOptions(options))
    throw new UserError(`${call} takes its options as { ${known.join(', ')} }, not as ${describeType(options)}`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const nearest = nearestName(unknown, known);
  const cure = nearest ? `write "${nearest}"` : `it takes ${known.join(', ')}`;
  throw new UserError(`${call} has no option "${unknown}"; ${cure}`);
}

export function refuseExtraArguments(extra: readonly unknown[], message: string): void {
  if (extra.some((argument) => argument !== undefined)) throw new UserError(message);
}
