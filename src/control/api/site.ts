import { z } from 'zod';
import { WallClock } from '../../schedule/wall-clock.ts';
import { Done, newName, number, text } from './common.ts';
import { DispatchedJob } from './jobs.ts';
import { MANAGE_USERS, operation, VIEW_OR_TEACH, wholeSite } from './operation.ts';

function isTimeZone(name: string): boolean {
  try {
    return Boolean(new WallClock(name));
  } catch {
    return false;
  }
}

export const SiteView = z.object({
  site: text,
  timeZone: text,
  now: number,
  assignment: text.describe('The name of the assignment that `within` names').optional(),
  assignmentId: number.describe('Its id').optional(),
});
export type SiteView = z.infer<typeof SiteView>;

export const showSite = operation('GET /site', {
  summary: "Returns the site's name, time zone and clock",
  needs: VIEW_OR_TEACH,
  input: {},
  ignoresUnknown: true,
  output: SiteView,
  allow: wholeSite,
  yieldsToConfig: true,
});

export const configureSite = operation('PATCH /site', {
  summary: "Changes the site's name or time zone",
  needs: MANAGE_USERS,
  webAppPage: 'Settings',
  input: {
    name: newName.optional(),
    timeZone: text.max(60).refine(isTimeZone, 'must be a zone like Asia/Ho_Chi_Minh').optional(),
  },
  output: Done,
  allow: wholeSite,
  audit: () => 'configured the site',
});

export const beginBackup = operation('POST /backups', {
  summary:
    'Runs the `Backup` job, on a site without the web app. Restoring has no route, since the daemon must be stopped',
  needs: MANAGE_USERS,
  input: {},
  output: DispatchedJob,
  statuses: [202],
  allow: wholeSite,
  audit: () => 'began a backup',
});

export const describeApi = operation('GET /openapi.json', {
  summary: 'Describes every operation, in OpenAPI 3.1',
  needs: 'nothing',
  input: {},
  output: z.looseObject({ openapi: text }),
  allow: wholeSite,
  yieldsToConfig: true,
});
