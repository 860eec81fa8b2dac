import type { Services } from '../src/control/services.ts';
import { forgetRecordsBefore } from '../src/grades/records.ts';
import { ContentStore, recordsFolderOf } from '../src/judge/records/content-store.ts';
import { pruneContent } from '../src/judge/records/prune.ts';
import { versionsFolderOf } from '../src/problems/versions/contents.ts';
import { DAY_MS } from '../src/support/durations.ts';

const MINUTE_MS = 60_000;
const HOUR_MS = 3600_000;
/** Pruning reads the whole folder, so it waits until this share of the bound has been added, or an hour has passed. */
const GROWTH_BETWEEN_PRUNINGS = 0.05;
const BLOCK_BYTES = 4096;

/** Returns the chore that keeps the records within their bounds. */
export function recordsPruner(
  { db, site, queue, settings, alerts }: Services,
  signal: AbortSignal,
): () => Promise<void> {
  const bounds = { mostBytes: settings.recordsMegabytes * 2 ** 20, mostAgeMs: settings.recordsDays * DAY_MS };
  let addedBytes = 0;
  let prunedAt = Number.NEGATIVE_INFINITY;
  queue.on('ended', (_, end) => {
    addedBytes += BLOCK_BYTES + ('recordedBytes' in end ? end.recordedBytes : 0);
  });
  return async () => {
    // A daemon that keeps no records must not prune those of other daemons.
    if (bounds.mostBytes === 0) return;
    const folder = recordsFolderOf((await site.read(db)).assignmentsRoot);
    const fault = new ContentStore(folder).fault();
    alerts.set('records', fault !== undefined && `Judging goes on, but test runs are not recorded: ${fault}`);
    const isDue = performance.now() - prunedAt > (fault ? MINUTE_MS : HOUR_MS);
    if (!isDue && addedBytes < GROWTH_BETWEEN_PRUNINGS * bounds.mostBytes) return;
    addedBytes = 0;
    prunedAt = performance.now();
    const keptFrom = await pruneContent(folder, bounds, signal);
    await forgetRecordsBefore(db, keptFrom);
  };
}

/** Returns the chore that keeps the contents of the problems' versions within their bound. They have no age limit. */
export function versionsPruner({ db, site, versions, settings }: Services, signal: AbortSignal): () => Promise<void> {
  const bounds = { mostBytes: settings.versionsMegabytes * 2 ** 20, mostAgeMs: Date.now() };
  let addedAtPruning = Number.NEGATIVE_INFINITY;
  return async () => {
    if (bounds.mostBytes === 0 || versions.addedBytes - addedAtPruning < GROWTH_BETWEEN_PRUNINGS * bounds.mostBytes)
      return;
    addedAtPruning = versions.addedBytes;
    await pruneContent(versionsFolderOf((await site.read(db)).assignmentsRoot), bounds, signal);
  };
}
