import { isDeepStrictEqual } from 'node:util';
import { nearestName } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import { Job, type JobClass } from './job.ts';

// Job files are not type-checked, so an option with the wrong name, or in the wrong place, would silently keep its default.

const DEFAULTS: Record<string, unknown> = { ...Reflect.construct(Job, []) };
const OPTIONS = Object.keys(DEFAULTS);
/** What other queues call them. */
const OTHER_NAMES: [RegExp, string][] = [
  [/^(max_?)?(attempts|retries|tries)$|^retry_?limit$/i, 'tries'],
  [/^(backoff|retry_?(delay|after))$/i, 'delayBeforeRetry'],
  [/^(timeout|memory|delay|expire)s?_?(ms|mb|seconds|limit|in)$/i, '$1'],
];

function optionMeantBy(field: string): string | undefined {
  const other = OTHER_NAMES.find(([names]) => names.test(field));
  return other ? field.toLowerCase().replace(...other) : nearestName(field, OPTIONS);
}

/** The class, and those between it and Job. */
function classesOf(job: JobClass): JobClass[] {
  const parent: JobClass = Object.getPrototypeOf(job);
  return 'with' in parent ? [job, ...classesOf(parent)] : [];
}

/** `fields` are those of an instance. */
export function refuseIgnoredOptions(job: JobClass, fields: Record<string, unknown>): void {
  const refuse = (cause: string, cure: string): never => {
    throw new UserError(`${job.name}: ${cause}, so it would be ignored; ${cure}`);
  };
  const classes = classesOf(job);
  const methods = classes.flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype));
  const statics: Record<string, unknown> = Object.assign({}, ...classes.toReversed());
  // A member that the class itself uses is its own, whatever its name.
  const isUnused = (name: string): boolean =>
    classes
      .join()
      .split(/\W+/)
      .filter((word) => word === name).length < 2;
  const isUnset = (option: string): boolean => isDeepStrictEqual(fields[option], DEFAULTS[option]);

  for (const option of OPTIONS.filter(isUnset)) {
    if (methods.includes(option)) refuse(`${option} is a method or a getter`, `write "${option} = …" as a field`);
    if (['number', 'boolean', 'string'].includes(typeof statics[option]) && isUnused(option))
      refuse(`${option} is static`, `write "${option} = …" without static`);
  }
  for (const field of Object.keys(fields).filter((name) => !OPTIONS.includes(name))) {
    const meant = optionMeantBy(field);
    if (meant && isUnset(meant) && isUnused(field)) refuse(`${field} is not an option`, `write "${meant}"`);
  }
  if (methods.includes('schedule') || 'schedule' in fields) return;
  if ('schedule' in job && isUnused('schedule')) refuse('schedule is static', 'write it without static');
  const slip = methods.find((name) => nearestName(name, ['schedule']) && isUnused(name));
  if (slip) refuse(`nothing calls ${slip}()`, 'write "schedule"');
}
