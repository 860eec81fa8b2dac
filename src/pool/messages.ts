/** The types that one kind of worker exchanges with its pool. All must survive structured cloning. */
export interface WorkerKind {
  setup: unknown;
  task: unknown;
  progress: unknown;
  result: unknown;
  /** What a running task can be told. */
  input?: unknown;
}

export type ToWorker<Kind extends WorkerKind> =
  | { type: 'setup'; setup: Kind['setup'] }
  | { type: 'task'; task: Kind['task'] }
  | { type: 'input'; input: Kind['input'] }
  | { type: 'abort' }
  | { type: 'lend'; slots: number }
  | { type: 'want-slot' }
  | { type: 'ping' };

export type FromWorker<Kind extends WorkerKind> =
  | { type: 'ready' }
  | { type: 'pong' }
  | { type: 'progress'; progress: Kind['progress'] }
  | { type: 'done'; result: Kind['result'] }
  | { type: 'failed'; message: string };

export interface TaskContext<Kind extends WorkerKind> {
  signal: AbortSignal;
  onProgress: (progress: Kind['progress']) => void;
}
