import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { ROOT } from './files.ts';
import { CLI, cleanEnv, runNode } from './processes.ts';

const END_MARK = '<the command has ended> ';
const ENDING = new RegExp(`${END_MARK}(\\d+)\n$`);
/** Node reads some other variables only as it starts. */
const READ_BY_COMMANDS = /^(WECODE_|XDG_|VISUAL$)/;

/** Each ends with the test's process. */
const idleHosts: ChildProcess[] = [];

function startHost() {
  return fork(new URL('./cli-host.js', import.meta.url), [CLI, END_MARK], {
    env: cleanEnv,
    cwd: ROOT,
    execArgv: [],
    // Linux shares the CPU out by session, so in ours a command at low priority, like `verify`, would starve.
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
}

/** What one command writes. There is a `code` only if the host lives on. */
function readOutput(stream: Readable) {
  return new Promise<{ text: string; code?: number }>((resolve) => {
    let text = '';
    const finish = () => {
      stream.off('data', read).off('end', finish);
      const ending = ENDING.exec(text);
      resolve(ending ? { text: text.slice(0, ending.index), code: Number(ending[1]) } : { text });
    };
    const read = (more: string) => {
      text += more;
      if (ENDING.test(text.slice(-100))) finish();
    };
    stream.setEncoding('utf8').on('data', read).on('end', finish);
  });
}

/** Runs the built `wecode`. Loading it costs far more than most commands do, so a process is used again where it can be. */
export async function runWecode(args: string[], { env = {}, input = '' } = {}) {
  if (input || !Object.keys(env).every((name) => READ_BY_COMMANDS.test(name)))
    return runNode([CLI, ...args], { env, input });
  const host = idleHosts.pop() ?? startHost();
  const deadline = setTimeout(() => host.kill('SIGKILL'), 100_000);
  host.send({ args, env });
  const [stdout, stderr] = await Promise.all([
    readOutput(host.stdout as Readable),
    readOutput(host.stderr as Readable),
  ]);
  if (stdout.code !== undefined) idleHosts.push(host);
  else if (host.exitCode === null && host.signalCode === null) await once(host, 'exit');
  clearTimeout(deadline);
  return { code: stdout.code ?? host.exitCode, stdout: stdout.text, stderr: stderr.text };
}
