import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Rendered, Statement } from './render.ts';

const LONGEST_RENDERING_MS = 5000;
const MOST_HEAP_MB = 256;
const LONGEST_MARKUP = 8 * 2 ** 20;
const MOST_KEPT_CHARACTERS = 4 * LONGEST_MARKUP;
/** The host may only have been busy. */
const RETRY_AFTER_MS = 60_000;

/** Only this thread loads the libraries, and it can be stopped at any point. */
async function renderInThread(statement: Statement): Promise<Rendered | undefined> {
  const thread = new Worker(new URL('./render-thread.js', import.meta.url), {
    workerData: statement.format,
    resourceLimits: { maxOldGenerationSizeMb: MOST_HEAP_MB },
  });
  try {
    // Loading the libraries does not count, since a busy host takes seconds for it.
    await once(thread, 'message');
    thread.postMessage(statement);
    const signal = AbortSignal.timeout(LONGEST_RENDERING_MS);
    const [rendered] = (await once(thread, 'message', { signal })) as [Rendered];
    return rendered.markup.length <= LONGEST_MARKUP ? rendered : undefined;
  } finally {
    await thread.on('error', () => {}).terminate();
  }
}

/** Renders each statement once for the whole class, and one at a time. */
export class Renderer {
  readonly #known = new Map<string, Promise<Rendered | undefined>>();
  #keptCharacters = 0;
  #last: Promise<unknown> = Promise.resolve();

  /** Undefined if the statement is past a limit, or cannot be parsed. */
  render(statement: Statement): Promise<Rendered | undefined> {
    const key = createHash('sha256').update(JSON.stringify(statement)).digest('base64');
    const known = this.#known.get(key);
    if (known) return known;
    if (this.#keptCharacters > MOST_KEPT_CHARACTERS) {
      this.#known.clear();
      this.#keptCharacters = 0;
    }
    const rendering = this.#last.then(async () => {
      const rendered = await renderInThread(statement).catch(() => undefined);
      if (rendered) this.#keptCharacters += rendered.markup.length;
      else setTimeout(() => this.#known.delete(key), RETRY_AFTER_MS).unref();
      return rendered;
    });
    this.#known.set(key, rendering);
    this.#last = rendering;
    return rendering;
  }
}
