import { toPlainBytes } from '../../support/text.ts';
import { LARGEST_SOURCE_BYTES } from '../limits.ts';
import { BrokenProblem } from '../types.ts';
import type { Problem } from './problem.ts';
import { readBounded } from './problem.ts';

// What a problem that came from an ICPC package keeps beside in/ and out/.

export const ICPC_SETTINGS = 'icpc.json';

/** This is stored on disk, so a change of format needs a new `version`. */
export interface IcpcSettings {
  version: 1;
  isInteractive: boolean;
  /** The validator's arguments, by the test's number. */
  flags: Record<string, string[]>;
  outputLimitBytes?: number;
}

export function readIcpcSettings(problem: Problem): IcpcSettings | undefined {
  const path = problem.find(ICPC_SETTINGS);
  if (!path) return undefined;
  const text = toPlainBytes(readBounded(path, LARGEST_SOURCE_BYTES)).toString();
  try {
    const settings = JSON.parse(text) as IcpcSettings;
    if (settings.version === 1 && Object.values(settings.flags).every(Array.isArray)) return settings;
  } catch {
    // Bad JSON gets the error below.
  }
  throw new BrokenProblem(`${ICPC_SETTINGS} is damaged, or of a later release; upload the package again`);
}
