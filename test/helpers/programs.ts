import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SandboxFile } from '../../src/judge/sandbox/protocol.ts';
import { folderWith } from './files.ts';

const HEADERS = ['pthread', 'signal', 'stdio', 'stdlib', 'string', 'sys/resource', 'sys/wait', 'time', 'unistd'];

/** The files that make a C source appear in a sandbox as /program/program. The usual headers are included. */
export function buildC(source: string): SandboxFile[] {
  const folder = folderWith({ 'a.c': HEADERS.map((name) => `#include <${name}.h>\n`).join('') + source });
  execFileSync('gcc', ['-w', '-static', 'a.c'], { cwd: folder });
  return [{ name: 'program', content: readFileSync(join(folder, 'a.out')), executable: true }];
}

/** A core on which this process may run. */
export const firstCore = () => /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0';
