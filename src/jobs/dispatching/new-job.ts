import { createHash } from 'node:crypto';
import { describeType } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import type { JobCall, JobClass } from '../defining/job.ts';
import { isLimited, type JobOptions, nameOf, optionsOf } from '../defining/options.ts';

/** A job as it goes into a store. */
export interface NewJob {
  name: string;
  /** A JSON array. */
  args: string;
  delayMs: number;
  /** If a time was given, and is still to come. Jobs with the same time then run in the order of dispatch. */
  dueAt?: number;
  priority: number;
  uniqueKey: string | undefined;
  connection: string | undefined;
  onDuplicate?: JobOptions['onDuplicate'];
  isLimited?: boolean;
  inOrder?: boolean;
  /** A digest of what the class's `limitKey` returned. */
  limitKey?: string;
  /** It is stored as parked, for its limits to let through. */
  isParked?: boolean;
}

const LARGEST_ARGUMENTS_BYTES = 256 * 1024;
const DEEPEST_NESTING = 32;
const LONGEST_UNPARKED_LIST = 16;

/** A long list of limited jobs is stored parked, so that other jobs do not wait behind it. */
export const startsParked = ({ isLimited = false, delayMs }: NewJob, listLength: number): boolean =>
  isLimited && delayMs === 0 && listLength > LONGEST_UNPARKED_LIST;

/** Says what in a value JSON would drop or change. */
function flawIn(value: unknown, path: string, depth: number): string | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return undefined;
  if (typeof value === 'number' || value === undefined) return `${path} is ${value}`;
  if (typeof value !== 'object') return `${path} is a ${typeof value}`;
  if (depth > DEEPEST_NESTING)
    return `${path.slice(0, 40)}… contains itself, or is nested more than ${DEEPEST_NESTING} deep`;
  const isArray = Array.isArray(value);
  if (!isArray && ![null, Object.prototype].includes(Object.getPrototypeOf(value)))
    return `${path} is a ${value.constructor?.name}`;
  for (const [key, inner] of isArray ? value.entries() : Object.entries(value)) {
    // A property that is undefined comes back as undefined.
    if (inner === undefined && !isArray) continue;
    const innerPath = isArray ? `${path}[${key}]` : `${path}.${key}`;
    const flaw = flawIn(inner, innerPath, depth + 1);
    if (flaw) return flaw;
  }
  return undefined;
}

function encodeArguments(name: string, given: readonly unknown[]): string {
  const args = given.slice(0, given.findLastIndex((value) => value !== undefined) + 1);
  for (const [index, value] of args.entries()) {
    const flaw = flawIn(value, `argument ${index + 1}`, 1);
    if (flaw) throw new UserError(`${name}: ${flaw}, which JSON cannot carry; pass plain data, such as an id`);
  }
  const json = JSON.stringify(args);
  if (Buffer.byteLength(json) > LARGEST_ARGUMENTS_BYTES)
    throw new UserError(`${name}: the arguments are larger than 256 KiB; store the data and pass its id`);
  return json;
}

export function uniqueKeyOf(name: string, key: string): string {
  return createHash('sha256').update(`${name} ${key}`).digest('hex');
}

export function newJobOf({ job, args }: JobCall): NewJob {
  const name = nameOf(job);
  const options = optionsOf(job);
  const { delay, priority, connection, onDuplicate, inOrder } = options;
  const json = encodeArguments(name, args);
  const instance = new job() as unknown as { unique: unknown; limitKey?: (...given: unknown[]) => unknown };
  const ownKey = instance.limitKey?.(...args);
  if (instance.limitKey && typeof ownKey !== 'string' && typeof ownKey !== 'number')
    throw new UserError(`${name}: limitKey must return a text or a number, not ${describeType(ownKey)}`);
  const fixedKey = instance.unique === true ? json : instance.unique;
  const key = typeof instance.unique === 'function' ? instance.unique(...args) : fixedKey;
  if (key !== false && typeof key !== 'string' && typeof key !== 'number')
    throw new UserError(`${name}: unique must be true, a key, or a function that returns one`);
  const limitKey = options.isOrderedByUniqueKey ? key : ownKey;
  return {
    name,
    args: json,
    delayMs: Math.round(delay * 1000),
    priority,
    connection,
    onDuplicate,
    isLimited: isLimited(options),
    inOrder,
    limitKey: limitKey === undefined ? undefined : uniqueKeyOf(name, `limit ${limitKey}`).slice(0, 32),
    uniqueKey: key === false ? undefined : uniqueKeyOf(name, `key ${key}`),
  };
}

/** The unique key of a scheduled run. If the class is unique, it is the key of a dispatch with no arguments. */
export function scheduledKeyOf(job: JobClass): string {
  const usual = uniqueKeyOf(job.name, 'schedule');
  // Scheduled runs never overlap, whatever the class says.
  if (optionsOf(job).uniqueUntil === 'start') return usual;
  try {
    return newJobOf({ job, args: [] }).uniqueKey ?? usual;
  } catch {
    // Its `unique` needs arguments.
    return usual;
  }
}
