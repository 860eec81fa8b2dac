import { toPlainBytes } from '../../support/text.ts';
import { LARGEST_SOURCE_BYTES } from '../limits.ts';
import { BrokenProblem } from '../types.ts';
import type { Problem } from './problem.ts';
import { readBounded } from './problem.ts';

// What a problem that came from an ICPC package keeps beside in/ and out/.

export const ICPC_SETTINGS = 'icpc.json';

/** This is stored on disk. A release refuses a later `version`, so a problem that it would grade wrongly needs one. */
export interface IcpcSettings {
  /** Release 0.2.0 reads only 1, and knows neither groups.yaml nor `codeLimitBytes`. */
  version: 1 | 2;
  isInteractive: boolean;
  /** The validator's arguments, by the test's number. */
  flags: Record<string, string[]>;
  outputLimitBytes?: number;
  codeLimitBytes?: number;
  /** The validator gets at least this much. */
  validatorLimits?: { cpuMs?: number; memoryKb?: number; outputBytes?: number };
}

export function readIcpcSettings(problem: Problem): IcpcSettings | undefined {
  const path = problem.find(ICPC_SETTINGS);
  if (!path) return undefined;
  const text = toPlainBytes(readBounded(path, LARGEST_SOURCE_BYTES)).toString();
  try {
    const settings = JSON.parse(text) as IcpcSettings;
    if ([1, 2].includes(settings.version) && Object.values(settings.flags).every(Array.isArray)) return settings;
  } catch {
    // Bad JSON gets the error below.
  }
  throw new BrokenProblem(`${ICPC_SETTINGS} is damaged, or of a later release; upload the package again`);
}
