import { formatRanges } from '../../judge/problem/groups.ts';
import type { GroupEntry } from '../../judge/problem/groups-file.ts';
import { UserError } from '../../support/errors.ts';
import { isLegacy, type PackageMetadata } from './icpc-metadata.ts';
import { allFoldersOf, allTestsOf, type DataFolder, type FolderSettings, type PackageTest } from './test-data.ts';

// Turns each way in which a package describes its score into the groups of groups.yaml.

type Key = keyof FolderSettings;
const CURRENT_KEYS: Key[] = ['max_score', 'score_aggregation', 'require_pass'];
const LEGACY_SCORE_KEYS: Key[] = ['accept_score', 'reject_score', 'range'];
const LEGACY_KEYS: Key[] = [...LEGACY_SCORE_KEYS, 'on_reject', 'grader_flags'];

const SCORE_MODES = ['sum', 'avg', 'min', 'max'] as const;
const VERDICT_MODES = ['worst_error', 'first_error', 'no_errors', 'always_accept'];
const GRADER_FLAGS = [...SCORE_MODES, ...VERDICT_MODES, 'ignore_sample', 'accept_if_any_accepted'];
const USUAL_MAX_SCORE = 100;

/** Like `max_score in data/secret/test_group.yaml`. */
function firstUse(top: DataFolder, keys: Key[]): string | undefined {
  const usesIn = ({ settings, file }: DataFolder): string[] =>
    keys.filter((key) => settings[key] !== undefined).map((key) => `${key} in ${file}`);
  return allFoldersOf(top).flatMap(usesIn)[0];
}

function rangesOf(tests: PackageTest[]): string[] | undefined {
  const numbers = tests.map(({ number }) => number).sort((a, b) => a - b);
  return tests.length > 0 ? formatRanges(numbers).split(', ') : undefined;
}

const hasTests = (folder: DataFolder): boolean => allTestsOf(folder).length > 0;
const finite = (value: number | undefined): number | undefined => (Number.isFinite(value) ? value : undefined);
const sampleEntry = (folder: DataFolder): GroupEntry => ({
  name: folder.name,
  tests: rangesOf(allTestsOf(folder)),
  ignored: true,
});

/** `usual` is what applies where the folder's own file is silent. */
function currentEntry(folder: DataFolder, usual: FolderSettings, groups?: GroupEntry[]): GroupEntry {
  const { name, file = `data/${name}/test_group.yaml`, settings } = folder;
  const maxScore = settings.max_score ?? usual.max_score;
  const aggregation = settings.score_aggregation ?? usual.score_aggregation;
  const points = typeof maxScore === 'number' ? maxScore : undefined;
  if (!hasTests(folder)) throw new UserError(`The group data/${name} has no test; add one, or remove the group`);
  if (points === undefined && (aggregation === 'pass-fail' || !groups))
    throw new UserError(`An unbounded score gives no grade, so it is not supported; give max_score in ${file}`);
  const tests = groups ? undefined : rangesOf(allTestsOf(folder));
  return { name, tests, points, aggregation, requires: settings.require_pass, groups };
}

/** By version 2025-09. */
function currentGroups(top: DataFolder): GroupEntry {
  const sample = top.folders.find(({ name }) => name === 'sample');
  const secret = top.folders.find(({ name }) => name === 'secret');
  if (!secret) throw new UserError('A scoring problem needs tests in data/secret/');
  const isGrouped = secret.folders.some(({ file }) => file);
  const mayScore = [secret, ...(isGrouped ? secret.folders : [])];
  for (const folder of allFoldersOf(top).filter((each) => !mayScore.includes(each))) {
    const use = firstUse({ ...folder, folders: [] }, CURRENT_KEYS);
    if (use) throw new UserError(`Only data/secret and the folders directly in it have scores; remove ${use}`);
  }
  const plain = isGrouped && secret.folders.find(({ file }) => !file);
  if (plain) throw new UserError(`data/${plain.name} is beside groups, but is not one; give it a test_group.yaml`);
  if (isGrouped && secret.tests.length > 0)
    throw new UserError('data/secret/ has both groups and tests; move those tests into a group');
  const groups = isGrouped
    ? secret.folders.map((folder) => currentEntry(folder, { score_aggregation: 'pass-fail' }))
    : undefined;
  const entry = currentEntry(secret, { max_score: USUAL_MAX_SCORE, score_aggregation: 'sum' }, groups);
  if (sample && hasTests(sample)) return { groups: [sampleEntry(sample), entry] };
  // Every submission passes samples that do not exist.
  for (const each of [entry, ...(groups ?? [])]) each.requires = each.requires?.filter((name) => name !== 'sample');
  return { ...entry, name: undefined };
}

function graderModesOf({ file, settings }: DataFolder, flags: string[]): Pick<GroupEntry, 'aggregation' | 'accept_if'> {
  const unknown = settings.grader_flags?.find((flag) => !GRADER_FLAGS.includes(flag));
  if (unknown)
    throw new UserError(`${file} has the grader flag "${unknown}"; the flags are ${GRADER_FLAGS.join(', ')}`);
  const scoreMode = flags.findLast((flag) => SCORE_MODES.some((mode) => mode === flag));
  const aggregation = SCORE_MODES.find((mode) => mode === scoreMode) ?? 'sum';
  if (flags.findLast((flag) => VERDICT_MODES.includes(flag)) === 'always_accept') return { aggregation };
  return { aggregation, accept_if: flags.includes('accept_if_any_accepted') ? 'any' : 'all' };
}

function legacyEntry(folder: DataFolder, inherited: FolderSettings, hasValidatorScores: boolean): GroupEntry {
  const settings = { ...inherited, ...folder.settings };
  const { grader_flags: flags = [], accept_score = 1, reject_score, range, on_reject = 'break' } = settings;
  const subfolders = folder.folders.filter(hasTests);
  const groups = subfolders.map((subfolder) => {
    const entry = legacyEntry(subfolder, settings, hasValidatorScores);
    const isIgnored = subfolder.name === 'sample' && subfolders.length > 1 && flags.includes('ignore_sample');
    return isIgnored ? { ...entry, ignored: true } : entry;
  });
  return {
    name: folder.name || undefined,
    tests: rangesOf(folder.tests),
    points: finite(range?.most),
    ...graderModesOf(folder, flags),
    on_reject,
    ...(folder.tests.length > 0 && { accept_score, unbounded: hasValidatorScores || undefined }),
    reject_score,
    groups: groups.length > 0 ? groups : undefined,
  };
}

function legacyGroups(top: DataFolder, metadata: PackageMetadata, hasValidator: boolean): GroupEntry {
  // The drafts have no `validation`, and let every validator give scores.
  const hasValidatorScores = isLegacy(metadata) ? metadata.validation.includes('score') : hasValidator;
  const entry = legacyEntry(top, {}, hasValidatorScores);
  if ((metadata.grading ?? metadata.scoring)?.objective !== 'min') return entry;
  const best = finite(top.settings.range?.least);
  if (best !== undefined && entry.points !== undefined) return { ...entry, best };
  throw new UserError('The objective min gives no grade without both ends of a range; add one to data/testdata.yaml');
}

/** DOMjudge inherits no key, counts no sample, keeps the score of a failed group, and gives accept_score once a group. */
function domjudgeEntry(folder: DataFolder, hasValidator: boolean): GroupEntry {
  if (folder.name === 'sample') return sampleEntry(folder);
  const { grader_flags: flags = [], accept_score, range, on_reject = 'break' } = folder.settings;
  const groups = folder.folders.filter(hasTests).map((subfolder) => domjudgeEntry(subfolder, hasValidator));
  const { aggregation } = graderModesOf(folder, flags);
  const entry = { name: folder.name || undefined, tests: rangesOf(folder.tests), on_reject };
  const points = finite(range?.most);
  if (groups.length > 0) return { ...entry, points, aggregation, accept_score: 0, groups };
  if (accept_score !== undefined || !hasValidator) return { ...entry, points: accept_score ?? 0 };
  return { ...entry, points, aggregation, accept_score: 0, unbounded: true };
}

export interface Scoring {
  groups: GroupEntry;
  note?: string;
}

/** Undefined for a pass-fail problem. Only DOMjudge's packages have `@EXPECTED_SCORE@`, which `hasScoreTags` tells. */
export function scoringOf(
  top: DataFolder,
  metadata: PackageMetadata,
  { hasValidator, hasScoreTags }: { hasValidator: boolean; hasScoreTags: boolean },
): Scoring | undefined {
  if (!metadata.type.includes('scoring')) {
    const use = metadata.validation.includes('score')
      ? 'score in the validation of problem.yaml'
      : firstUse(top, [...CURRENT_KEYS, ...LEGACY_SCORE_KEYS]);
    if (use)
      throw new UserError(`A pass-fail problem has no scores; add "type: scoring" to problem.yaml, or remove ${use}`);
    return undefined;
  }
  const current = firstUse(top, CURRENT_KEYS);
  const legacy = firstUse(top, LEGACY_KEYS);
  if (current && legacy) throw new UserError(`${current} and ${legacy} are of two versions of the format; keep to one`);
  if (current || (!legacy && !isLegacy(metadata))) {
    if ((metadata.grading ?? metadata.scoring)?.objective === 'min')
      throw new UserError('The objective min is supported only with the keys of the legacy format');
    return { groups: currentGroups(top) };
  }
  if (!hasScoreTags) return { groups: legacyGroups(top, metadata, hasValidator) };
  const note = 'Its examples have @EXPECTED_SCORE@, so it is scored as DOMjudge does it, and not as the format says';
  return { groups: domjudgeEntry(top, hasValidator), note };
}
