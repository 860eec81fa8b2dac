import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.ts';
import { killBubblewrap, type SandboxSetup, spawnBubblewrap, TOOLBOX } from './bubblewrap.ts';
import { requireNoHostLimit } from './host-limits.ts';
import { encodeRequest, ReplyReader, type RunRequest, type RunResult, type SandboxFile } from './protocol.ts';

interface Session {
  child: ChildProcessWithoutNullStreams;
  replies: ReplyReader;
  /** Resolves, with what it wrote to stderr, once the sandbox is gone. */
  finalStderr: Promise<string>;
  program: SandboxFile[];
}

export type Runner = Pick<Sandbox, 'setup' | 'run'>;

/** In the toolbox. supervisor/alone.c says how it is used. */
const RUN_LOCK = 'runs.lock';
const NO_PROGRAM: SandboxFile[] = [];
/** The supervisor gives up on a starved program at ten wall limits, so it has hung if it is silent past this. */
const replyTimeoutMs = (request: RunRequest): number => Math.min(2 ** 31 - 1, 10 * request.limits.wallMs + 60_000);

/** Runs one command at a time under limits. The sandbox stays warm between runs; nothing of a run survives it. */
export class Sandbox {
  #session: Session | undefined;
  #isPaired = false;

  constructor(readonly setup: SandboxSetup) {}

  /** Two sandboxes for one run each, whose programs' standard input and output are joined. */
  static pair(program: SandboxSetup, validator: SandboxSetup): [Sandbox, Sandbox] {
    const one = new Sandbox(program);
    const other = new Sandbox(validator);
    one.#session = one.#start({ side: '--program', socket: 'pipe' });
    // Our end of that socket goes to the other sandbox, so that no byte passes through this process.
    const socket = one.#session.child.stdio[4] as Socket;
    other.#session = other.#start({ side: '--validator', socket });
    socket.destroy();
    one.#isPaired = other.#isPaired = true;
    return [one, other];
  }

  /** Throws only for a fault of ours; whatever the command does is in the result. */
  async run(request: RunRequest, signal?: AbortSignal): Promise<RunResult> {
    let result = await this.#runOnce(request, signal);
    // Only a program that kills itself should die twice.
    if (wasKilled(result) && !this.#isPaired) result = await this.#runOnce(request, signal);
    if (result.ending === 'starved') throw new Error('this host is too busy to give a program its CPU time');
    if (result.ending === 'signalled')
      requireNoHostLimit(result, { mayBeStack: result.code === constants.signals.SIGSEGV });
    return result;
  }

  async #runOnce(request: RunRequest, signal?: AbortSignal): Promise<RunResult> {
    signal?.throwIfAborted();
    this.#session ??= this.#start();
    const session = this.#session;
    const { program = NO_PROGRAM } = request;
    const stop = (): void => this.close();
    const watchdog = setTimeout(stop, replyTimeoutMs(request));
    signal?.addEventListener('abort', stop);
    try {
      session.child.stdin.cork();
      const forkLibrary = `${TOOLBOX}/${this.setup.supervisor}.so`;
      const newProgram = program === session.program ? undefined : program;
      for (const part of encodeRequest(request, newProgram, forkLibrary)) session.child.stdin.write(part);
      session.child.stdin.uncork();
      session.program = program;
      return await session.replies.next();
    } catch (error) {
      this.close();
      const finalStderr = await session.finalStderr;
      signal?.throwIfAborted();
      throw new Error(`the sandbox failed: ${finalStderr || messageOf(error)}`);
    } finally {
      clearTimeout(watchdog);
      signal?.removeEventListener('abort', stop);
    }
  }

  /** Ends whatever runs now. The next run starts a new sandbox. */
  close(): void {
    if (!this.#session) return;
    killBubblewrap(this.#session.child);
    this.#session.child.stdin.destroy();
    this.#session = undefined;
  }

  #start(peer?: { side: '--program' | '--validator'; socket: 'pipe' | Socket }): Session {
    const lock = openSync(join(this.setup.toolbox, RUN_LOCK), 'a+');
    // The supervisor needs these to make and join namespaces, and drops them before each program starts.
    const child = spawnBubblewrap(
      this.setup,
      ['--cap-add', 'CAP_SYS_ADMIN', '--cap-add', 'CAP_SYS_CHROOT'],
      [`${TOOLBOX}/${this.setup.supervisor}`, ...(peer ? [peer.side] : [])],
      [lock, ...(peer ? [peer.socket] : [])],
    );
    closeSync(lock);
    let said = '';
    child.stderr.on('data', (chunk: Buffer) => {
      said += chunk;
    });
    child.on('error', (error) => {
      said += error.message;
    });
    // A write to a dead sandbox fails; the missing reply reports that.
    child.stdin.on('error', () => {});
    child.on('exit', () => {
      if (this.#session?.child === child) this.#session = undefined;
    });
    const finalStderr = new Promise<string>((resolve) => child.on('close', () => resolve(said.trim())));
    return { child, replies: new ReplyReader(child.stdout), finalStderr, program: NO_PROGRAM };
  }
}

/** The supervisor reports its own kills as limits, so this came from the program itself or from a host short of memory. */
export function wasKilled(result: RunResult): boolean {
  return result.ending === 'signalled' && result.code === constants.signals.SIGKILL;
}

export function isOutOfTime(result: RunResult): boolean {
  return result.ending === 'cpu' || result.ending === 'wall';
}

export function succeeded(result: RunResult): boolean {
  return result.ending === 'exited' && result.code === 0;
}
