import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { stringify } from 'yaml';
import { parseValidatorFlags } from '../../judge/checking/default-validator.ts';
import { validatorSourcesIn } from '../../judge/checking/output-validator.ts';
import { COMPILER_LIMITS, MOST_TESTS } from '../../judge/limits.ts';
import { readFolder } from '../../judge/problem/folder.ts';
import { type GroupEntry, readGroups } from '../../judge/problem/groups-file.ts';
import { ICPC_SETTINGS, type IcpcSettings } from '../../judge/problem/icpc-settings.ts';
import { GROUPS, ICPC_VALIDATOR, openProblem, readBounded } from '../../judge/problem/problem.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import { truncate } from '../../support/text.ts';
import { type Example, examplesIn } from './examples.ts';
import { findValidator } from './find-validator.ts';
import type { PackageMetadata } from './icpc-metadata.ts';
import { domjudgeSetting, isInteractive, isLegacy, readMetadata, statedTimeLimit } from './icpc-metadata.ts';
import { refuseMisnamedAtTop } from './misnamed.ts';
import { findYaml, isFolder, isValidName, namesIn } from './package-files.ts';
import { sampleCopies, statementCopies } from './public-files.ts';
import { scoringOf } from './scoring.ts';
import { type PackageTest, readTestData } from './test-data.ts';

export interface ConvertedPackage {
  name: string | undefined;
  timeLimitMs: number | undefined;
  memoryLimitKb: number;
  languages: string[] | undefined;
  examples: Example[];
  /** For a package that states no time limit: the limit, from what the slowest of the examples that set it takes. */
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
const KINDS = ['pass-fail', 'scoring', 'interactive', 'default', 'custom', 'score'];
const MIB = 2 ** 20;
const USUAL_MIB = { memory: 2048, output: 8 };
const REFUSED_FOLDERS = {
  include: 'Files that are added to submissions',
  static_validator: 'Static validators',
  graders: 'Custom graders',
};
const IGNORED_FOLDERS = {
  attachments: 'Attachments are not given to students',
  input_validators: 'Input validators are not run',
  input_format_validators: 'Input validators are not run',
  output_visualizer: 'Visualizers are not run',
};

export const isIcpcPackage = (folder: string): boolean =>
  findYaml(folder, 'problem') !== undefined || isFolder(join(folder, 'data/secret'));

function refuseUnsupported(folder: string, metadata: PackageMetadata): void {
  const { problem_format_version: version, type, validation, constants, limits } = metadata;
  if (!/^(legacy(-icpc)?|2023-07(-draft)?|2025-09(-draft)?|draft)$/.test(version))
    throw new UserError(`The format version "${version}" is not supported; legacy, 2023-07-draft and 2025-09 are`);
  const kind = [...type, ...validation].find((word) => !KINDS.includes(word));
  if (kind) throw new UserError(`Problems of the kind "${kind}" are not supported`);
  if (type.includes('scoring') && type.includes('pass-fail'))
    throw new UserError('The type in problem.yaml is both pass-fail and scoring; keep one');
  if (Object.keys(constants).length > 0)
    throw new UserError('Constants in problem.yaml are not supported; write their values into the files');
  for (const [name, what] of Object.entries(REFUSED_FOLDERS))
    if (namesIn(join(folder, name)).length > 0) throw new UserError(`${what} (${name}/) are not supported`);
  const special = ['special_run', 'special_compare'].find((key) => domjudgeSetting(folder, key));
  if (special)
    throw new UserError(
      `${special} in domjudge-problem.ini is not supported; put that program into output_validators/`,
    );
  const compilerGets = {
    compilation_time: COMPILER_LIMITS.cpuMs / 1000,
    compilation_memory: COMPILER_LIMITS.memoryKb / 1024,
  };
  for (const key of ['compilation_time', 'compilation_memory'] as const)
    if ((limits[key] ?? 0) > compilerGets[key])
      throw new UserError(
        `A ${key} above ${compilerGets[key]} is not supported; lower it in problem.yaml, or remove it`,
      );
}

/** `offered` is undefined if the package allows them all. */
function languagesOf({ languages }: PackageMetadata): { offered: string[] | undefined; missing: string[] } {
  if (languages.includes('all')) return { offered: undefined, missing: [] };
  const missing = languages.filter((language) => !Object.hasOwn(LANGUAGES, language));
  if (missing.length === languages.length)
    throw new UserError(
      `None of the package's languages is supported; these are: ${Object.keys(LANGUAGES).join(', ')}`,
    );
  const offered = languages.filter((language) => !missing.includes(language));
  return { offered: offered.flatMap((language) => LANGUAGES[language] ?? []), missing };
}

function settingsOf(metadata: PackageMetadata, tests: PackageTest[], isScored: boolean): IcpcSettings {
  const { code, output, validation_time, validation_memory, validation_output } = metadata.limits;
  const times = (factor: number, value: number | undefined): number | undefined => value && Math.ceil(factor * value);
  const flags = tests.map(({ number, flags: own }) => ({ number, all: [...metadata.validator_flags, ...own] }));
  return {
    version: isScored || code ? 2 : 1,
    isInteractive: isInteractive(metadata),
    flags: Object.fromEntries(flags.flatMap(({ number, all }) => (all.length > 0 ? [[number, all]] : []))),
    outputLimitBytes: times(MIB, output ?? USUAL_MIB.output),
    codeLimitBytes: times(1024, code),
    validatorLimits: {
      cpuMs: times(1000, validation_time),
      memoryKb: times(1024, validation_memory),
      outputBytes: times(MIB, validation_output),
    },
  };
}

function copy(from: string, to: string): void {
  cpSync(from, to, { recursive: true, dereference: true, filter: (path) => isValidName(basename(path)) });
}

function copyTests(folder: string, target: string, tests: PackageTest[], needsAnswers: boolean): void {
  if (tests.length === 0) throw new UserError('The package has no test; data/secret/ needs pairs like 1.in and 1.ans');
  if (tests.length > MOST_TESTS)
    throw new UserError(`The package has ${tests.length} tests; keep at most ${MOST_TESTS}`);
  mkdirSync(join(target, 'out'), { recursive: true });
  for (const { number, stem } of tests) {
    const answerPath = join(target, `out/output${number}.txt`);
    copy(`${stem}.in`, join(target, `in/input${number}.txt`));
    if (existsSync(`${stem}.ans`)) copy(`${stem}.ans`, answerPath);
    else if (needsAnswers) throw new UserError(`${relative(folder, stem)}.in has no .ans beside it`);
    else writeFileSync(answerPath, '');
  }
}

/** Reads the file back as the tester will, which finds scores that do not add up. */
function writeGroups(target: string, groups: GroupEntry): void {
  const path = join(target, GROUPS);
  writeFileSync(path, stringify(groups, { aliasDuplicateObjects: false }));
  try {
    readGroups(path, openProblem(target));
  } catch (error) {
    // The package's author has never seen that file.
    const cause = messageOf(error).replace(`in ${GROUPS}, `, '').replace(GROUPS, 'data/');
    throw new UserError(
      `The package's scores give no grade: ${cause.replace('"points"', 'a range to data/testdata.yaml')}`,
    );
  }
}

function limitRuleOf(metadata: PackageMetadata): ConvertedPackage['limitFor'] {
  const { time_multipliers, time_multiplier, time_resolution = 1 } = metadata.limits;
  const factor = time_multipliers?.ac_to_time_limit ?? time_multiplier ?? (isLegacy(metadata) ? 5 : 2);
  const stepMs = 1000 * time_resolution;
  return (slowestMs) => Math.round(stepMs * Math.max(1, Math.ceil((factor * slowestMs) / stepMs)));
}

function timeLimitMsOf(folder: string, metadata: PackageMetadata): number | undefined {
  const seconds = statedTimeLimit(folder, metadata);
  const settingsPath = findYaml(join(folder, 'submissions'), 'submissions');
  if (!seconds && settingsPath && /^[^#\n]*\buse_for_time_limit\b/m.test(readBounded(settingsPath).toString()))
    throw new UserError('use_for_time_limit in submissions.yaml is not supported; give the time limit with --time');
  // 1000 × 1.1 is a little more than 1100.
  return seconds && Math.ceil(Number((1000 * seconds).toFixed(3)));
}

/** Writes an ICPC problem package into `target`, in Wecode's layout. `timeLimitMs` overrides the package's own. */
export function convertPackage(folder: string, target: string, timeLimitMs?: number): ConvertedPackage {
  const metadata = readMetadata(folder);
  refuseUnsupported(folder, metadata);
  refuseMisnamedAtTop(folder);
  const languages = languagesOf(metadata);
  const validator = findValidator(folder, metadata);
  const { top, tests, ignored } = readTestData(folder);
  copyTests(folder, target, tests, !isInteractive(metadata));

  const examples = examplesIn(folder, isLegacy(metadata));
  const hasScoreTags = examples.some(({ taggedPoints }) => taggedPoints !== undefined);
  const scoring = scoringOf(top, metadata, { hasValidator: validator !== undefined, hasScoreTags });
  if (scoring) writeGroups(target, scoring.groups);
  const settings = settingsOf(metadata, tests, scoring !== undefined);
  writeFileSync(join(target, ICPC_SETTINGS), JSON.stringify(settings));
  if (validator) {
    copy(validator, join(target, ICPC_VALIDATOR));
    validatorSourcesIn(readFolder(join(target, ICPC_VALIDATOR), 'checker').files);
  } else for (const flags of Object.values(settings.flags)) parseValidatorFlags(flags);

  const { copies, title } = statementCopies(folder);
  for (const { from, to } of [...copies, ...sampleCopies(folder, top, isInteractive(metadata))])
    copy(from, join(target, to));

  const notes = [
    scoring?.note,
    ignored.length > 0 && `The format ignores these names: ${truncate(ignored.join(', '), 300)}`,
    languages.missing.length > 0 && `The languages ${languages.missing.join(', ')} are not supported`,
    ...Object.entries(IGNORED_FOLDERS).map(
      ([own, what]) => namesIn(join(folder, own)).length > 0 && `${what} (${own}/)`,
    ),
  ];
  const { name, limits } = metadata;
  const statedName = typeof name === 'object' ? (name.en ?? Object.values(name)[0]) : name;
  return {
    name: statedName ?? title ?? domjudgeSetting(folder, 'name'),
    timeLimitMs: timeLimitMs ?? timeLimitMsOf(folder, metadata),
    memoryLimitKb: Math.round(1024 * (limits.memory ?? USUAL_MIB.memory)),
    languages: languages.offered,
    examples,
    limitFor: limitRuleOf(metadata),
    notes: notes.filter((note) => typeof note === 'string'),
  };
}
