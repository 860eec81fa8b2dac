import { checkOptionNames, isOptions } from '../support/arguments.ts';
import { VARIABLES } from './descriptions.ts';
/** Which site to open. What is left out comes from the environment, as for the daemon. */
export interface SiteOptions {
  wecode?: string;
  state?: string;
  database?: string;
  config?: string;
}

/** Refuses unknown options, since a typo could open another site. Any setting that has a variable is allowed. */
export function checkSiteOptions(call: string, options: unknown): void {
  const rest = isOptions(options)
    ? Object.fromEntries(Object.entries(options).filter(([name]) => !Object.hasOwn(VARIABLES, name)))
    : options;
  checkOptionNames(call, rest, ['wecode', 'state', 'database', 'config']);
}
