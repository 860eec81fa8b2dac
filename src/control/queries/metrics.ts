import { Gauge, Registry } from 'prom-client';
import { sql } from '../../db/sql.ts';
import { countFaultedItems } from '../../submissions/faulted-items.ts';
import { ITEM_TYPES } from '../metrics.ts';
import type { Services } from '../services.ts';
import { storesOf } from './jobs.ts';
import { countRows } from './page.ts';
import { oldestQueuedAt } from './status.ts';

async function gaugeSite(
  { db, site, jobs }: Services,
  gauge: (name: string, help: string, ...labels: string[]) => Gauge,
): Promise<void> {
  const items = gauge('queue_items', 'Over the whole site; held items also count as waiting', 'state');
  const { held, setAside } = await countFaultedItems(db);
  items.set({ state: 'waiting' }, await countRows(db, sql`FROM queue_items WHERE processid IS NULL`));
  items.set({ state: 'running' }, await countRows(db, sql`FROM queue_items WHERE processid IS NOT NULL`));
  items.set({ state: 'held' }, held.count);
  items.set({ state: 'set-aside' }, setAside.count);

  const oldest = gauge('oldest_wait_seconds', 'The age of the oldest waiting item', 'type');
  const now = await db.now();
  for (const type of ITEM_TYPES)
    oldest.set({ type }, Math.max(0, now - ((await oldestQueuedAt(db, [type])) ?? now)) / 1000);
  gauge('paused', 'Whether judging is paused').set(Number((await site.read(db)).isPaused));

  const stored = gauge('jobs', 'Jobs in each store', 'connection', 'state');
  for (const { name: connection, own } of await storesOf(jobs.current))
    for (const [state, count] of Object.entries(own)) stored.set({ connection, state }, count);
}

/** In Prometheus's text format. While the database is away, the site's figures are left out. */
export async function metricsText(services: Services): Promise<string> {
  const now = new Registry();
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `wecode_${name}`, help, labelNames, registers: [now] });
  gauge('healthy', 'Whether /health answers 200').set(services.whyUnhealthy() ? 0 : 1);
  gauge('alerts', 'Alerts that this daemon has raised').set(services.alerts.list().length);
  gauge('resident_memory_bytes', 'Of the daemon, without its workers').set(process.memoryUsage.rss());
  const workers = gauge('workers', "This daemon's workers", 'kind', 'state');
  for (const { kind, state } of services.report().workers) workers.inc({ kind, state });
  if (!services.alerts.has('database')) await gaugeSite(services, gauge);
  return Registry.merge([services.metrics.registry, now]).metrics();
}
