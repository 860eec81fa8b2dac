import { isDeepStrictEqual } from 'node:util';
import { nearestName, similarName } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import { Job, type JobClass, LATER_DEFAULTS } from './job.ts';
import { otherNameOf } from './other-names.ts';

// Job files are not type-checked, so an option with the wrong name, or in the wrong place, would silently keep its default.
// A mistake is refused only if release 0.2.0 refused it too. Any other gets a warning, since that job may be in service.

const FIRST_DEFAULTS: Record<string, unknown> = { ...Reflect.construct(Job, []) };
const FIRST_OPTIONS = Object.keys(FIRST_DEFAULTS);
const DEFAULTS: Record<string, unknown> = { ...FIRST_DEFAULTS, ...LATER_DEFAULTS };
const OPTIONS = Object.keys(DEFAULTS);
const HOOKS = ['schedule', 'failed'];
const KNOWN = [...OPTIONS, ...HOOKS];
const REFUSED_NAMES: [RegExp, string][] = [
  [/^(max_?)?(attempts|retries|tries)$|^retry_?limit$/i, 'tries'],
  [/^(backoff|retry_?(delay|after))$/i, 'delayBeforeRetry'],
  [/^(timeout|memory|delay|expire)s?_?(ms|mb|seconds|limit|in)$/i, '$1'],
];

interface Mistake {
  cause: string;
  cure: string;
  isRefused: boolean;
}

interface Members {
  job: JobClass;
  fields: Record<string, unknown>;
  methods: string[];
  statics: Record<string, unknown>;
}

/** The class, and those between it and Job. */
function classesOf(job: JobClass): JobClass[] {
  const parent: JobClass = Object.getPrototypeOf(job);
  return 'with' in parent ? [job, ...classesOf(parent)] : [];
}

/** tsx compiles `key = () => …` to `key = __name(() => …, "key")`, which is no use of it. */
function isLabelled(job: JobClass, name: string): boolean {
  const source = classesOf(job).join().replaceAll(' ', '');
  return source.includes(`${name}=__name(`);
}

/** A member that the class itself uses is its own, whatever its name. */
export function usesItself(job: JobClass, name: string): boolean {
  const words = classesOf(job).join().split(/\W+/);
  return words.filter((word) => word === name).length > (isLabelled(job, name) ? 2 : 1);
}

function isUnset({ fields, methods }: Members, name: string): boolean {
  if (HOOKS.includes(name)) return !methods.includes(name) && !(name in fields);
  return !(name in fields) || isDeepStrictEqual(fields[name], DEFAULTS[name]);
}

/** The mistake of a known name that is declared as a method or as static. */
function misplaced(members: Members, name: string): Mistake[] {
  const { job, methods, statics } = members;
  if (!isUnset(members, name)) return [];
  const isFirst = FIRST_OPTIONS.includes(name);
  const isOwn = usesItself(job, name);
  if (methods.includes(name) && (isFirst || !isOwn))
    return [{ cause: `${name} is a method or a getter`, cure: `write "${name} = …" as a field`, isRefused: isFirst }];
  if (isOwn) return [];
  const cause = `${name} is static`;
  if (HOOKS.includes(name))
    return name in job
      ? [{ cause, cure: 'write it without static', isRefused: name === 'schedule' && !isLabelled(job, name) }]
      : [];
  const isSimple = ['number', 'boolean', 'string'].includes(typeof statics[name]);
  // A static `connection` that is an object is the class's own client of something.
  if (statics[name] === undefined || (name === 'connection' && !isSimple)) return [];
  return [{ cause, cure: `write "${name} = …" without static`, isRefused: isFirst && isSimple }];
}

/** The name of ours for which release 0.2.0 took this member. */
function refusedAs({ fields, methods }: Members, member: string): string | undefined {
  if (!(member in fields)) return methods.includes(member) ? nearestName(member, ['schedule']) : undefined;
  const other = REFUSED_NAMES.find(([names]) => names.test(member));
  return other ? member.toLowerCase().replace(...other) : nearestName(member, FIRST_OPTIONS);
}

/** The mistake of a member that nothing uses, and whose name is close to one of ours or is another queue's. */
function misnamed(members: Members, member: string): Mistake[] {
  const refused = refusedAs(members, member);
  const other = otherNameOf(member);
  const meant = other?.ours ?? refused ?? similarName(member, KNOWN);
  if (meant === undefined || !isUnset(members, meant) || usesItself(members.job, member)) return [];
  return [
    {
      cause: members.methods.includes(member) ? `nothing calls ${member}()` : `${member} is not an option`,
      cure: other?.cure ?? `write "${meant}"`,
      isRefused: refused !== undefined && isUnset(members, refused) && !isLabelled(members.job, member),
    },
  ];
}

/** An event is one object, so a second parameter stays undefined. */
function misreadEvent({ job, fields: { listensTo } }: Members): Mistake[] {
  if (!Array.isArray(listensTo) || listensTo.length === 0 || job.prototype.handle.length < 2) return [];
  const cure = 'write handle({ assignment, problem, username })';
  return [{ cause: 'an event fills no second parameter of handle', cure, isRefused: false }];
}

/** Throws, or returns the warnings. `fields` are those of an instance. */
export function checkIgnoredOptions(job: JobClass, fields: Record<string, unknown>): string[] {
  const classes = classesOf(job);
  const methods = classes.flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype));
  const statics: Record<string, unknown> = Object.assign({}, ...classes.toReversed());
  const members = { job, fields, methods, statics };
  const names = new Set([...Object.keys(fields), ...methods, ...Object.keys(statics)]);
  const mistakes = [
    ...KNOWN.flatMap((name) => misplaced(members, name)),
    ...[...names].filter((name) => !KNOWN.includes(name)).flatMap((name) => misnamed(members, name)),
    ...misreadEvent(members),
  ];
  const refusal = mistakes.find(({ isRefused }) => isRefused);
  if (refusal) throw new UserError(`${job.name}: ${refusal.cause}, so it would be ignored; ${refusal.cure}`);
  return mistakes.map(({ cause, cure }) => `${job.name}: ${cause}, so it is ignored; ${cure}`);
}
