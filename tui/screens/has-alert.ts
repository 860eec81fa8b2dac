import type { AlertView } from '../../src/control/api/monitoring.ts';
import type { Context } from '../model/screen.ts';

/** Dismissed alerts do not count. */
export function hasAlert({ alerts }: Context, kind: AlertView['kind'], problem?: number, test?: number): boolean {
  return alerts().some((alert) => alert.kind === kind && alert.problem === problem && alert.test === test);
}
