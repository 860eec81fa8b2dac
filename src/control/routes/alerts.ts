import { z } from 'zod';
import { channelsOf } from '../../alerts/channels.ts';
import { ALERT_KINDS, keyOf } from '../../alerts/kinds.ts';
import { dismissAlert } from '../../db/dismissals.ts';
import { HttpError } from '../../router/reply.ts';
import type { Router } from '../../router/router.ts';
import { messageOf } from '../../support/errors.ts';
import { truncate } from '../../support/text.ts';
import { MANAGE, operatorOf, VIEW } from '../access.ts';
import { inputOf, LIST } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { readSituation } from '../queries/alerts.ts';
import { pageOf } from '../queries/page.ts';
import type { Services } from '../services.ts';

export function addAlertRoutes(router: Router, services: Services): void {
  const { db, site, settings } = services;

  router.get('/alerts', VIEW, async (request) => {
    const query = inputOf(request, LIST);
    // Two daemons may raise one alert.
    const byKey = new Map((await readSituation(services)).alerts.map((alert) => [alert.key, alert]));
    return pageOf([...byKey.values()], query);
  });

  router.post('/alerts/dismiss', MANAGE, async (request): Promise<Done> => {
    const { key } = inputOf(request, { key: z.string().max(1000) });
    const alert = (await readSituation(services)).alerts.find((each) => each.key === key);
    if (!alert)
      throw new HttpError(404, `There is no alert "${truncate(key, 60)}"; "wecode alert list" shows their keys`);
    if (!ALERT_KINDS[alert.kind].mayBeDismissed)
      throw new HttpError(409, 'Nothing can be judged, so this alert cannot be dismissed');
    await dismissAlert(db, key);
    return { message: `Dismissed the alert: ${alert.message}` };
  });

  router.post('/alerts/test', MANAGE, async (request): Promise<Done> => {
    inputOf(request, {});
    const channels = channelsOf(settings);
    if (channels.length === 0)
      throw new HttpError(409, 'Alerts go nowhere; set WECODE_ALERT_URL or WECODE_ALERT_MAIL, and restart the daemon');
    const { siteName, mailFrom } = await site.read(db);
    const message = `This is a test alert from ${operatorOf(request).username}; nothing is wrong`;
    const sends = await Promise.allSettled(
      channels.map((channel) =>
        channel.send({ state: 'firing', key: keyOf('test'), message, since: Date.now() }, { site: siteName, mailFrom }),
      ),
    );
    const outcomes = sends.map((send, at) =>
      send.status === 'rejected'
        ? `could not be sent by ${channels[at]?.name}: ${messageOf(send.reason)}`
        : `was sent by ${channels[at]?.name}`,
    );
    if (sends.some(({ status }) => status === 'rejected'))
      throw new HttpError(502, `The test alert ${outcomes.join('; it ')}`);
    return { message: `Sent a test alert by ${channels.map(({ name }) => name).join(' and by ')}` };
  });
}
