import { countOf } from '../../support/text.ts';
import type { AlertView } from '../api/monitoring.ts';
import type { Currency } from '../api/submissions.ts';
import type { VersionView } from '../api/versions.ts';

// How the command line and the console put versions, and results that are out of date, into words.

const SHORT_VERSION = 8;

export const shortVersion = ({ version }: Pick<VersionView, 'version'>): string => version.slice(0, SHORT_VERSION);

export function versionState({ isCurrent, canRestore }: VersionView): string {
  if (isCurrent) return 'current';
  return canRestore ? '' : 'files pruned';
}

export const versionChanges = ({ changes }: VersionView): string[] =>
  changes.length > 0 ? changes : ['the first version'];

/** Undefined if it can be. */
export function whyNotRestorable(version: VersionView): string | undefined {
  if (version.isCurrent) return `The problem is already at version ${shortVersion(version)}`;
  if (!version.canRestore) return `The files of version ${shortVersion(version)} are no longer kept`;
  return undefined;
}

export function describeOutdatedCount(count: number): string {
  if (count === 0) return 'No result is out of date';
  return `${countOf(count, 'result')} ${count > 1 ? 'are' : 'is'} out of date`;
}

/** Undefined unless the result is out of date. */
export const whyOutdated = ({ currency, changes }: Currency): string | undefined =>
  currency === 'outdated' ? `Out of date: ${changes.join('; ')}` : undefined;

/** The results that one alert counts: a problem's, or those of a language's old toolchain. */
export type Alerted = { problem: number } | { toolchain: string };

/** Undefined for an alert that is not about results that are out of date. */
export function alertedBy({ key, kind, problem }: AlertView): Alerted | undefined {
  if (kind === 'new-toolchain') return { toolchain: key.slice(`${kind}:`.length) };
  return kind === 'outdated' && problem !== undefined ? { problem } : undefined;
}
