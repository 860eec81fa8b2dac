import { cpSync, existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { parseValidatorFlags } from '../../judge/checking/default-validator.ts';
import type { IcpcSettings } from '../../judge/problem/icpc-settings.ts';
import { ICPC_SETTINGS } from '../../judge/problem/icpc-settings.ts';
import { ICPC_VALIDATOR, readBounded } from '../../judge/problem/problem.ts';
import { UserError } from '../../support/errors.ts';
import { SAMPLES, STATEMENT } from '../statement.ts';
import type { PackageMetadata } from './icpc-metadata.ts';
import { readMetadata, statedTimeLimit, validatorFlagsIn } from './icpc-metadata.ts';

export interface ConvertedPackage {
  name: string | undefined;
  timeLimitMs: number | undefined;
  memoryLimitKb: number;
  languages: string[] | undefined;
  /** For a package that states no time limit: the limit, from what its slowest right submission takes. */
  limitFor: (slowestMs: number) => number;
  /** What was left out, or works otherwise here. */
  notes: string[];
}

const LANGUAGES: Record<string, string> = {
  c: 'c',
  cpp: 'cpp',
  java: 'java',
  python3: 'py3',
  python2: 'py2',
  javascript: 'js',
  pascal: 'pas',
};
const USUAL_MIB = { memory: 2048, output: 8 };
const REFUSED_FOLDERS = {
  include: 'Files that are added to submissions',
  static_validator: 'Static validators',
  graders: 'Custom graders',
};
const IGNORED_FOLDERS = {
  attachments: 'Attachments are not given to students',
  input_validators: 'Input validators are not run',
};

export const namesIn = (folder: string): string[] =>
  existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => !name.startsWith('.'))
        .sort()
    : [];
export const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

export const isIcpcPackage = (folder: string): boolean =>
  existsSync(join(folder, 'problem.yaml')) || isFolder(join(folder, 'data/secret'));

/** Each test's path without its ending, in the format's order, with its validator's arguments. */
function testsIn(folder: string, inherited: string[]): { stem: string; flags: string[] }[] {
  const flags =
    validatorFlagsIn(join(folder, 'test_group.yaml')) ?? validatorFlagsIn(join(folder, 'testdata.yaml')) ?? inherited;
  const baseOf = (name: string): string => name.replace(/\.in$/, '');
  return namesIn(folder)
    .sort((a, b) => (baseOf(a) < baseOf(b) ? -1 : 1))
    .flatMap((name) => {
      const stem = join(folder, baseOf(name));
      if (name.endsWith('.files')) throw new UserError(`Files for a test's working folder (${name}) are not supported`);
      if (isFolder(join(folder, name))) return testsIn(join(folder, name), flags);
      return name.endsWith('.in') ? { stem, flags: validatorFlagsIn(`${stem}.yaml`) ?? flags } : [];
    });
}

/** The folder of the package's output validator. Undefined if it uses the default validator. */
function findValidator(
  folder: string,
  { problem_format_version: version, validation }: PackageMetadata,
): string | undefined {
  const isLegacy = version.startsWith('legacy');
  if (isLegacy && !validation.includes('custom') && !validation.includes('interactive')) return undefined;
  const [current, legacy] = [join(folder, 'output_validator'), join(folder, 'output_validators')];
  if (namesIn(current).length > 0) return current;
  const names = namesIn(legacy);
  const programs = names.filter((name) => isFolder(join(legacy, name)) || /\.(c|cc|cpp|cxx|py3?)$/.test(name));
  if (programs.length > 1)
    throw new UserError(`Several output validators (${programs.join(', ')}) are not supported; keep one`);
  if (names.length === 0 && isLegacy)
    throw new UserError('problem.yaml asks for a custom validator, but output_validators/ has none');
  if (names.length === 0) return undefined;
  return isFolder(join(legacy, programs[0] ?? '')) ? join(legacy, programs[0] ?? '') : legacy;
}

function refuseUnsupported(
  folder: string,
  { problem_format_version: version, type, validation, constants }: PackageMetadata,
): void {
  if (!/^(legacy(-icpc)?|2023-07(-draft)?|2025-09(-draft)?|draft)$/.test(version))
    throw new UserError(`The format version "${version}" is not supported; legacy, 2023-07-draft and 2025-09 are`);
  const kind = [...type, ...validation].find(
    (word) => !['pass-fail', 'scoring', 'interactive', 'default', 'custom'].includes(word),
  );
  if (kind) throw new UserError(`Problems of the kind "${kind}" are not supported`);
  if (constants) throw new UserError('Constants in problem.yaml are not supported; write their values into the files');
  for (const [name, what] of Object.entries(REFUSED_FOLDERS))
    if (namesIn(join(folder, name)).length > 0) throw new UserError(`${what} (${name}/) are not supported`);
}

/** Returns the name that a LaTeX statement gives. */
function copyStatements(folder: string, copy: (from: string, name: string) => void): string | undefined {
  const paths = ['.', 'problem_statement', 'statement'].flatMap((own) =>
    namesIn(join(folder, own))
      .filter((name) => STATEMENT.test(name))
      .map((name) => join(folder, own, name)),
  );
  for (const path of paths) copy(path, basename(path));
  const tex = paths.find((path) => /problem(\.en)?\.tex$/.test(path));
  return tex && /\\problemname\{([^{}\\]+)\}/.exec(readBounded(tex).toString())?.[1];
}

/** Writes an ICPC problem package into `target`, in Wecode's layout. */
export function convertPackage(folder: string, target: string): ConvertedPackage {
  const metadata = readMetadata(folder);
  refuseUnsupported(folder, metadata);
  const { name, type, validation, limits, languages, problem_format_version: version } = metadata;
  const copy = (from: string, to: string): void =>
    cpSync(from, join(target, to), { recursive: true, dereference: true });
  const isInteractive = [...type, ...validation].includes('interactive');
  const validator = findValidator(folder, metadata);
  if (isInteractive && !validator) throw new UserError('The problem is interactive, but has no output validator');
  const common =
    validatorFlagsIn(join(folder, 'data/test_group.yaml')) ??
    validatorFlagsIn(join(folder, 'data/testdata.yaml')) ??
    [];
  const tests = ['sample', 'secret'].flatMap((group) => testsIn(join(folder, 'data', group), common));
  if (tests.length === 0) throw new UserError('The package has no test; data/secret/ needs pairs like 1.in and 1.ans');
  const settings: IcpcSettings = {
    version: 1,
    isInteractive,
    flags: {},
    outputLimitBytes: (limits.output ?? USUAL_MIB.output) * 2 ** 20,
  };
  mkdirSync(join(target, 'out'), { recursive: true });
  for (const [index, { stem, flags }] of tests.entries()) {
    const [number, all] = [index + 1, [...metadata.validator_flags, ...flags]];
    if (!validator) parseValidatorFlags(all);
    if (all.length > 0) settings.flags[number] = all;
    copy(`${stem}.in`, `in/input${number}.txt`);
    if (existsSync(`${stem}.ans`)) copy(`${stem}.ans`, `out/output${number}.txt`);
    else if (isInteractive) writeFileSync(join(target, `out/output${number}.txt`), '');
    else throw new UserError(`${relative(folder, stem)}.in has no .ans beside it`);
  }
  // An interactive problem's .in and .ans are for the validator alone.
  const samples = namesIn(join(folder, 'data/sample')).filter((own) =>
    (isInteractive ? /\.(interaction|statement)$/ : /\.(in|ans|out|statement)$/).test(own),
  );
  for (const own of samples) copy(join(folder, 'data/sample', own), `${SAMPLES}/${own}`);
  if (validator) copy(validator, ICPC_VALIDATOR);
  writeFileSync(join(target, ICPC_SETTINGS), JSON.stringify(settings));
  const titled = copyStatements(folder, copy);
  const seconds = statedTimeLimit(folder, metadata);
  const factor =
    limits.time_multipliers?.ac_to_time_limit ?? limits.time_multiplier ?? (version.startsWith('legacy') ? 5 : 2);
  const stepMs = 1000 * (limits.time_resolution ?? 1);
  const others = languages.filter((language) => language !== 'all' && !LANGUAGES[language]);
  const notes = [
    type.includes('scoring') && 'Scoring by test groups is not supported; the score is the share of tests passed',
    validator &&
      ['build', 'run'].some((script) => existsSync(join(validator, script))) &&
      "The validator's build and run scripts are not used; its sources are",
    others.length > 0 && `The languages ${others.join(', ')} are not supported`,
    ...Object.entries(IGNORED_FOLDERS).map(
      ([own, what]) => namesIn(join(folder, own)).length > 0 && `${what} (${own}/)`,
    ),
  ];
  return {
    name: (typeof name === 'object' ? (name.en ?? Object.values(name)[0]) : name) ?? titled,
    timeLimitMs: seconds && Math.ceil(1000 * seconds),
    memoryLimitKb: Math.round(1024 * (limits.memory ?? USUAL_MIB.memory)),
    languages: languages.includes('all') ? undefined : languages.flatMap((language) => LANGUAGES[language] ?? []),
    limitFor: (slowestMs) => Math.round(stepMs * Math.max(1, Math.ceil((factor * slowestMs) / stepMs))),
    notes: notes.filter((note) => typeof note === 'string'),
  };
}
