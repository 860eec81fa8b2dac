import { bearerToken } from '../../auth/caller.ts';
import { isSameSecret, secretOf } from '../../auth/secrets.ts';
import { Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { VIEW } from '../access.ts';
import { metricsText } from '../queries/metrics.ts';
import type { Services } from '../services.ts';

export function addMonitoringRoutes(router: Router, services: Services): void {
  const scrapeToken = secretOf(services.settings.state, 'metrics.token');
  const metrics = async (): Promise<Reply> =>
    new Reply(200, await metricsText(services), {
      'Content-Type': 'text/plain; version=0.0.4; charset=utf-8',
    });
  // The metrics token works only on this route, and needs no database.
  const answerScraper = (request: Request): Promise<Reply> | undefined =>
    isSameSecret(bearerToken(request), scrapeToken) ? metrics() : undefined;

  router.get('/health', () => {
    const reason = services.whyUnhealthy();
    return reason ? new Reply(503, { status: 'unavailable', reason }) : { status: 'ok' };
  });
  router.get('/metrics', { middleware: [answerScraper, ...VIEW.middleware] }, metrics);
}
