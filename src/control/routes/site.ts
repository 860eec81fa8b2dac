import { requireOwnSite } from '../../course/backup/format.ts';
import { sql } from '../../db/sql.ts';
import { ownVersion } from '../../support/version.ts';
import type * as api from '../api/site.ts';
import { openApiDocument } from '../openapi.ts';
import { chosenAssignment } from '../queries/assignments.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

export function siteHandlers({ db, site, settings, jobs }: Services): Handlers<typeof api> {
  let document: ReturnType<typeof openApiDocument> | undefined;
  return {
    async 'GET /site'(_, { scope }) {
      const { siteName, timeZone } = await site.read(db);
      return { site: siteName, timeZone, now: await db.now(), ...(await chosenAssignment(db, scope)) };
    },

    async 'PATCH /site'({ name, timeZone }) {
      for (const [key, value] of Object.entries({ site_name: name, timezone: timeZone }))
        if (value) await db.run(sql`REPLACE INTO settings (\`key\`, value) VALUES (${key}, ${value})`);
      const now = await site.read(db);
      return { message: `The site is called ${now.siteName}, and its times are in ${now.timeZone}` };
    },

    async 'POST /backups'() {
      requireOwnSite(settings);
      const job = await jobs.dispatch('Backup', [], {});
      return {
        message: `A backup is being made; "wecode job show ${job.connection}:${job.id}" says where it is`,
        ...job,
      };
    },

    'GET /openapi.json'() {
      document ??= openApiDocument(ownVersion());
      return document;
    },
  };
}
