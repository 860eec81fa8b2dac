import type { z } from 'zod';
import type { WithinRoute } from '../within.ts';
import * as accounts from './accounts.ts';
import * as assignments from './assignments.ts';
import type { within } from './common.ts';
import * as grades from './grades.ts';
import * as health from './health.ts';
import * as jobClasses from './job-classes.ts';
import * as jobs from './jobs.ts';
import * as mending from './mending.ts';
import * as monitoring from './monitoring.ts';
import type { Operation } from './operation.ts';
import * as people from './people.ts';
import * as problems from './problems.ts';
import * as queue from './queue.ts';
import * as rejudges from './rejudges.ts';
import * as removals from './removals.ts';
import * as similar from './similar.ts';
import * as site from './site.ts';
import * as solutions from './solutions.ts';
import * as students from './students.ts';
import * as submissions from './submissions.ts';
import * as versions from './versions.ts';

/** By their headings in the manual. Each exports its operations and the schemas of their bodies. */
export const AREAS = {
  Accounts: accounts,
  Monitoring: monitoring,
  'The queue': queue,
  Submissions: submissions,
  Rejudges: rejudges,
  Problems: problems,
  Health: health,
  Mending: mending,
  Solutions: solutions,
  Versions: versions,
  'Assignments and grades': assignments,
  'The gradebook, and grades set by hand': grades,
  'Similar programs': similar,
  Students: students,
  'Rosters and classes': people,
  'Removing and renaming': removals,
  'The site': site,
  Jobs: jobs,
  'Job classes and schedules': jobClasses,
};

export type OperationIn<Area> = Area extends unknown ? Extract<Area[keyof Area], { route: string }> : never;
type Api = { [Each in OperationIn<(typeof AREAS)[keyof typeof AREAS]> as Each['route']]: Each };

/** Like `POST /rejudges/{rejudge}/undo`. */
export type Route = keyof Api;
type Within<Of> = Of extends WithinRoute ? { within: typeof within } : Record<never, never>;
/** What a caller sends: the parts of the path, and the fields of the query or the body. */
export type Input<Of extends Route> = Of extends unknown
  ? Omit<z.input<z.ZodObject<Api[Of]['input'] & Within<Of>>>, never>
  : never;
/** The same, as the handler gets it. `within` has gone into its scope. */
export type Checked<Of extends Route> = z.output<z.ZodObject<Api[Of]['input']>>;
export type Output<Of extends Route> = z.output<Api[Of]['output']>;

export const OPERATIONS: (Operation & { name: string; area: string })[] = Object.entries(AREAS).flatMap(
  ([area, exported]) =>
    Object.entries(exported)
      .filter((entry): entry is [string, Operation] => 'route' in entry[1])
      .map(([name, operation]) => ({ ...operation, name, area }))
      // The router takes the first match, and `{` sorts after every letter. So `stranded` comes before `{submission}`.
      .sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path) || a.method.localeCompare(b.method)),
);
