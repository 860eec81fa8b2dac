import { z } from 'zod';
import { requireOwnSite } from '../../course/backup/format.ts';
import { sql } from '../../db/sql.ts';
import { Reply } from '../../router/reply.ts';
import type { Router } from '../../router/router.ts';
import { WallClock } from '../../schedule/wall-clock.ts';
import { MANAGE_USERS, withoutWebApp } from '../access.ts';
import { inputOf, title } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import type { Services } from '../services.ts';

// For a site that has no web app.

function isTimeZone(name: string): boolean {
  try {
    return Boolean(new WallClock(name));
  } catch {
    return false;
  }
}

export function addSiteRoutes(router: Router, { db, site, settings, jobs }: Services): void {
  router.patch(
    '/site',
    { middleware: [...MANAGE_USERS.middleware, withoutWebApp(settings, 'Settings')] },
    async (request): Promise<Done> => {
      const timeZone = z.string().max(60).refine(isTimeZone, 'must be a zone like Asia/Ho_Chi_Minh');
      const input = inputOf(request, { name: title.optional(), timeZone: timeZone.optional() });
      for (const [key, value] of [
        ['site_name', input.name],
        ['timezone', input.timeZone],
      ] as const)
        if (value) await db.run(sql`REPLACE INTO settings (\`key\`, value) VALUES (${key}, ${value})`);
      const now = await site.read(db);
      return { message: `The site is called ${now.siteName}, and its times are in ${now.timeZone}` };
    },
  );

  router.post('/backups', MANAGE_USERS, async (request) => {
    inputOf(request, {});
    requireOwnSite(settings);
    const job = await jobs.dispatch('Backup', [], {});
    return new Reply(202, {
      message: `A backup is being made; "wecode job show ${job.connection}:${job.id}" says where it is`,
      ...job,
    });
  });
}
