import { BaseError, ConnectionError } from 'sequelize';
import { messageOf } from '../support/errors.ts';

export const ERRNO = {
  databaseDenied: 1044,
  accessDenied: 1045,
  nodeNotReady: 1047,
  unknownDatabase: 1049,
  unknownColumn: 1054,
  nothingToDrop: 1091,
  duplicateColumn: 1060,
  duplicateIndex: 1061,
  hostDenied: 1130,
  commandDenied: 1142,
  columnDenied: 1143,
  unknownTable: 1146,
  unknownVariable: 1193,
  deadlock: 1213,
  optionPrevents: 1290,
  tableChanged: 1412,
  statementBinlog: 1665,
  accessDeniedNoPassword: 1698,
} as const;

function driverError(error: unknown): unknown {
  return error instanceof BaseError && 'parent' in error ? error.parent : error;
}

export function errnoOf(error: unknown): number | undefined {
  const cause = driverError(error);
  return cause instanceof Error && 'errno' in cause && typeof cause.errno === 'number' ? cause.errno : undefined;
}

export function isDeadlock(error: unknown): boolean {
  return errnoOf(error) === ERRNO.deadlock;
}

/** As during a failover or a backup, or on a node that has lost its cluster. */
export function isReadOnlyServer(error: unknown): boolean {
  return errnoOf(error) === ERRNO.optionPrevents || errnoOf(error) === ERRNO.nodeNotReady;
}

export function isLostConnection(error: unknown): boolean {
  const cause = driverError(error);
  return error instanceof ConnectionError || (cause instanceof Error && 'fatal' in cause && cause.fatal === true);
}

export function isDatabaseError(error: unknown): boolean {
  return error instanceof BaseError;
}

/** The server's own words, without the connection number and the statement that the driver adds. */
export function databaseMessage(error: unknown): string {
  const cause = driverError(error);
  const text = cause instanceof Error && 'text' in cause && cause.text ? String(cause.text) : messageOf(cause);
  return text.split('\n')[0] || 'no answer';
}
