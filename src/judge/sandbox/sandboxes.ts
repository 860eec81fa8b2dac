import type { SandboxSetup, Toolchain } from './bubblewrap.ts';
import { Sandbox } from './sandbox.ts';

/** One warm sandbox for the host's programs, and one for each imported toolchain that has been used. */
export class Sandboxes {
  readonly #byImage = new Map<string | undefined, Sandbox>();

  constructor(readonly setup: SandboxSetup) {}

  of(toolchain?: Toolchain): Sandbox {
    const known = this.#byImage.get(toolchain?.image);
    if (known && known.setup.toolchain?.root === toolchain?.root) return known;
    known?.close();
    const sandbox = new Sandbox({ ...this.setup, toolchain });
    this.#byImage.set(toolchain?.image, sandbox);
    return sandbox;
  }

  close(): void {
    for (const sandbox of this.#byImage.values()) sandbox.close();
  }
}
