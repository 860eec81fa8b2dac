// The worker's end of the pipe to the supervisor. supervisor/wire.c describes the encoding.

export interface SandboxFile {
  /** A relative path. One that ends in `/` makes a folder. In `files`, a path in /program covers that file for one run. */
  name: string;
  content: Buffer;
  executable?: boolean;
}

export interface Limits {
  cpuMs: number;
  /** CPU time, plus the time in which it waits of its own accord. Waiting for the host does not count. */
  wallMs: number;
  /** Resident memory of the whole process tree. */
  memoryKb: number;
  stackKb: number;
  stdoutBytes: number;
  stderrBytes: number;
  diskBytes: number;
  /** Processes and threads together. */
  tasks: number;
}

export interface RunRequest {
  command: string[];
  limits: Limits;
  /** Appears read-only at /program. Pass the same array again and it is not sent again. */
  program?: SandboxFile[];
  /** Written to the working folder, /tmp, which is new for each run. */
  files?: SandboxFile[];
  stdin?: Buffer;
  /** For an interpreter: it is started once for `program`, and copied for each run. */
  isForkable?: boolean;
  /** The other sandboxes' runs end before it starts, and new ones wait for it. */
  isAlone?: boolean;
  /** Files in the working folder whose path begins with this come back: all of them, for ''. */
  collect?: string;
}

const ENDINGS = ['exited', 'signalled', 'cpu', 'memory', 'output', 'wall', 'starved', 'unstartable'] as const;

/** The daemon's own hard limits that a run inherits. */
const HOST_LIMITS = [
  'stack',
  'address space',
  'data size',
  'file size',
  'CPU time',
  'processes',
  'open files',
] as const;

export interface RunResult {
  ending: (typeof ENDINGS)[number];
  /** The exit status, the signal, or for `unstartable` the errno. */
  code: number;
  cpuMs: number;
  wallMs: number;
  memoryKb: number;
  stdout: Buffer;
  stderr: Buffer;
  files: SandboxFile[];
  /** Those that kept the run from getting its full limits. */
  hostLimits?: (typeof HOST_LIMITS)[number][];
  /** In a pair of sandboxes: the other side's program had already ended when this one did. */
  hasOutlivedPeer?: boolean;
}

const PAGE_BYTES = 65_536;
/** The seven numbers of `struct report` in supervisor/supervisor.h. */
const REPORT_BYTES = 7 * 8;

function numbers(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(8 * values.length);
  for (const [index, value] of values.entries()) bytes.writeBigUInt64LE(BigInt(Math.ceil(value)), 8 * index);
  return bytes;
}

const content = (bytes: Buffer): Buffer[] => [numbers(bytes.length), bytes];
const text = (value: string): Buffer[] => content(Buffer.from(value));

function fileList(files: SandboxFile[]): Buffer[] {
  const entries = files.flatMap((file) => [
    ...text(file.name),
    numbers(file.executable ? 0o755 : 0o644),
    ...content(file.content),
  ]);
  return [...entries, numbers(0)];
}

export function encodeRequest(
  request: RunRequest,
  newProgram: SandboxFile[] | undefined,
  forkLibrary: string,
): Buffer[] {
  const { command, limits, files = [], stdin = Buffer.alloc(0), collect } = request;
  const { cpuMs, wallMs, memoryKb, stackKb, stdoutBytes, stderrBytes, diskBytes, tasks } = limits;
  return [
    ...(newProgram ? [numbers(1), ...fileList(newProgram)] : [numbers(0)]),
    numbers(cpuMs, wallMs, memoryKb, stackKb, stdoutBytes, stderrBytes, diskBytes, tasks),
    numbers(Number(request.isAlone ?? false), command.length),
    ...command.flatMap(text),
    ...text(request.isForkable ? forkLibrary : ''),
    ...text(collect === undefined ? '' : `./${collect}`),
    numbers(files.reduce((sum, file) => sum + file.content.length + PAGE_BYTES, 0)),
    ...fileList(files),
    ...content(stdin),
  ];
}

export class ReplyReader {
  readonly #chunks: AsyncIterator<Buffer>;
  #rest: Buffer = Buffer.alloc(0);

  constructor(stream: AsyncIterable<Buffer>) {
    this.#chunks = stream[Symbol.asyncIterator]();
  }

  async next(): Promise<RunResult> {
    const report = await this.#bytes(REPORT_BYTES);
    const field = (index: number): number => Number(report.readBigUInt64LE(8 * index));
    const ending = ENDINGS[field(0)];
    if (!ending) throw new Error('its answer was garbled');
    const stdout = await this.#content();
    const stderr = await this.#content();
    const files: SandboxFile[] = [];
    for (let name = await this.#content(); name.length > 0; name = await this.#content()) {
      const executable = ((await this.#number()) & 0o100) !== 0;
      files.push({ name: name.toString(), executable, content: await this.#content() });
    }
    return {
      ending,
      code: field(1),
      cpuMs: field(2) / 1000,
      wallMs: field(3) / 1000,
      memoryKb: field(4),
      hostLimits: HOST_LIMITS.filter((_, bit) => field(5) & (1 << bit)),
      hasOutlivedPeer: field(6) === 1,
      stdout,
      stderr,
      files,
    };
  }

  async #number(): Promise<number> {
    return Number((await this.#bytes(8)).readBigUInt64LE());
  }

  async #content(): Promise<Buffer> {
    return this.#bytes(await this.#number());
  }

  async #bytes(size: number): Promise<Buffer> {
    const parts = [this.#rest];
    for (let have = this.#rest.length; have < size; ) {
      const chunk = await this.#chunks.next();
      if (chunk.done) throw new Error('it ended');
      parts.push(chunk.value);
      have += chunk.value.length;
    }
    const all = parts.length === 1 ? this.#rest : Buffer.concat(parts);
    this.#rest = all.subarray(size);
    return all.subarray(0, size);
  }
}
