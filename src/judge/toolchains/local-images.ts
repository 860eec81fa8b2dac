import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { UserError } from '../../support/errors.ts';
import { shortImageName } from './site-tester.ts';

export interface LocalImages {
  engine: string;
  has(image: string): boolean;
  /** Streams one archive of all these images. It can be called only once. */
  save(images: string[]): AsyncIterable<Buffer>;
  close(): void;
}

const SAVE = { docker: ['save'], podman: ['save', '--multi-image-archive'] };

/** Asks Docker, or else Podman. It starts the saving process at once, so that root can become the site's user next. */
export function openLocalImages(): LocalImages {
  const refusals: string[] = [];
  for (const [engine, words] of Object.entries(SAVE)) {
    const listing = spawnSync(engine, ['images', '--format', '{{.Repository}}:{{.Tag}}'], { encoding: 'utf8' });
    if (listing.status !== 0) {
      refusals.push(listing.error ? `${engine} is not installed` : `${engine} says "${listing.stderr.trim()}"`);
      continue;
    }
    const fullNames = new Map(listing.stdout.split('\n').map((name) => [shortImageName(name), name]));
    const saver = spawn('xargs', ['-0', '-r', engine, ...words]);
    const ending = Promise.all([text(saver.stderr), once(saver, 'exit')]);
    return {
      engine,
      has: (image) => fullNames.has(image),
      async *save(images) {
        saver.stdin.end(images.map((image) => fullNames.get(image)).join('\0'));
        yield* saver.stdout;
        const [said, [status]] = await ending;
        if (status !== 0) throw new UserError(`${engine} save failed: ${said.trim()}`);
      },
      close() {
        saver.stdin.destroy();
        saver.stdout.destroy();
      },
    };
  }
  throw new UserError(
    `${refusals.join(', and ')}; use sudo, or run "docker save -o FILE IMAGE" on another host and give --from FILE`,
  );
}
