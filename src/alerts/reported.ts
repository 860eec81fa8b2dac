import type { Alert, AlertKind } from './kinds.ts';
import { ALERT_KINDS, alertOf, SINGLE_ALERTS } from './kinds.ts';

/** As a daemon of any release writes it in `wq_daemons`. 0.2.0 writes no kind, and a later release may have more kinds. */
export interface ReportedAlert extends Omit<Alert, 'kind'> {
  kind?: string;
}

const isKind = (kind: string | undefined): kind is AlertKind => kind !== undefined && kind in ALERT_KINDS;

/**
 * Gives a reported alert one of our kinds. One that has none is matched by its key with the alerts that it could be:
 * those that we have raised ourselves, the kinds with a single alert, and the failure of each problem.
 */
export function recognize(reported: ReportedAlert, own: Alert[], problems: number[]): Alert {
  const { key, kind, message, problem, test } = reported;
  if (isKind(kind)) return { key, kind, message, problem, test };
  const subjects = [...SINGLE_ALERTS, ...problems.map((id) => ({ kind: 'problem', problem: id }) as const)];
  const candidates = [...own, ...subjects.map((subject) => alertOf(subject, message))];
  const same = candidates.find((candidate) => candidate.key === key);
  return same ? { ...same, message } : { key, kind: 'unknown', message, problem, test };
}
