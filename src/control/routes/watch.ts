import { z } from 'zod';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Router } from '../../router/router.ts';
import { scoreboardHtml } from '../../scoreboard/html.ts';
import { loadStandings } from '../../scoreboard/load.ts';
import { VIEW } from '../access.ts';
import { FILTER, idParam, inputOf, LIST, search, sort, WINDOW } from '../input.ts';
import { listAudit } from '../queries/audit.ts';
import { listWorkers } from '../queries/daemons.ts';
import { listHistory } from '../queries/history.ts';
import { listAssignments, viewScoreboard } from '../queries/scoreboards.ts';
import { readStatus } from '../queries/status.ts';
import type { Services } from '../services.ts';

export function addWatchRoutes(router: Router, services: Services): void {
  const { db, site, settings } = services;
  router.group('', VIEW, () => {
    router.get('/status', () => readStatus(services));
    router.get('/workers', (request) => listWorkers(services, inputOf(request, LIST)));
    router.get('/history', (request) => listHistory(db, inputOf(request, { ...FILTER, ...LIST })));
    router.get('/audit', (request) => listAudit(db, inputOf(request, LIST)));
    router.get('/scoreboards', (request) => listAssignments(db, inputOf(request, WINDOW)));
    router.get('/scoreboards/{assignment}', async (request) => {
      const { format, limit, ...query } = inputOf(request, {
        ...WINDOW,
        // For an export: between two windows the ranks may move.
        limit: z.literal('all').or(WINDOW.limit),
        search,
        sort,
        format: z.enum(['json', 'html']).optional(),
      });
      const id = idParam(request, 'assignment');
      const { submitPenaltySeconds } = await site.read(db);
      const standings = await db.snapshot((tx) => loadStandings(tx, id, submitPenaltySeconds));
      if (!standings) throw new HttpError(404, `There is no assignment ${id}`);
      if (format !== 'html')
        return viewScoreboard(db, standings, { ...query, limit: limit === 'all' ? standings.lines.length : limit });
      return new Reply(200, await scoreboardHtml(standings, settings.appUrl), {
        'Content-Type': 'text/html; charset=utf-8',
      });
    });
  });
}
