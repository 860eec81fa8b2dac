import { OPERATIONS, type OperationName } from './operations.ts';

// Node's file functions, for all code that the daemon's own process may run on the site's folders. They work as Node's
// do, but for a path under a StallGuard they throw FolderStalled instead of waiting for ever.

export interface Guard {
  covers(path: string): boolean;
  callSync(name: OperationName, args: unknown[]): unknown;
  call(name: OperationName, args: unknown[]): Promise<unknown>;
}

/** Empty in every process but a daemon whose folders are on a network. */
export const GUARDS: Guard[] = [];

function guarded<Name extends OperationName>(name: Name): (typeof OPERATIONS)[Name] {
  const direct = OPERATIONS[name] as (...args: unknown[]) => unknown;
  const operation = (...args: unknown[]): unknown => {
    const guard = GUARDS.find((each) => typeof args[0] === 'string' && each.covers(args[0]));
    if (!guard) return direct(...args);
    return name.endsWith('Sync') ? guard.callSync(name, args) : guard.call(name, args);
  };
  return operation as (typeof OPERATIONS)[Name];
}

export const accessSync = guarded('accessSync');
export const chmod = guarded('chmod');
export const chown = guarded('chown');
export const cpSync = guarded('cpSync');
export const existsSync = guarded('existsSync');
export const hasEntriesSync = guarded('hasEntriesSync');
export const lchownSync = guarded('lchownSync');
export const linkSync = guarded('linkSync');
export const lstat = guarded('lstat');
export const lstatSync = guarded('lstatSync');
export const mkdir = guarded('mkdir');
export const mkdirSync = guarded('mkdirSync');
export const readdir = guarded('readdir');
export const readdirSync = guarded('readdirSync');
export const readFile = guarded('readFile');
export const readFileSync = guarded('readFileSync');
export const readStart = guarded('readStart');
export const realpath = guarded('realpath');
export const realpathSync = guarded('realpathSync');
export const rename = guarded('rename');
export const renameSync = guarded('renameSync');
export const rm = guarded('rm');
export const rmSync = guarded('rmSync');
export const stat = guarded('stat');
export const statfs = guarded('statfs');
export const statfsSync = guarded('statfsSync');
export const statSync = guarded('statSync');
export const syncFile = guarded('syncFile');
export const unlink = guarded('unlink');
export const utimes = guarded('utimes');
export const utimesSync = guarded('utimesSync');
export const writeFile = guarded('writeFile');
export const writeFileSync = guarded('writeFileSync');
export const writeStart = guarded('writeStart');
export const writeSynced = guarded('writeSynced');
