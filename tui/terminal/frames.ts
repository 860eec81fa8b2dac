import { EventEmitter } from 'node:events';
import { type Instance, render } from 'ink';
import type { ReactElement } from 'react';

export interface Size {
  columns: number;
  rows: number;
}

/** Has Ink lay a frame out, but not write it: at full height Ink would clear the whole screen each time. */
export class InkFrames {
  #frame = '';
  #ink: Instance | undefined;
  readonly #output = Object.assign(new EventEmitter(), {
    columns: 0,
    rows: 0,
    write: (frame: string): boolean => {
      this.#frame = frame;
      return true;
    },
  });

  draw(element: ReactElement, size: Size): string {
    Object.assign(this.#output, size);
    if (this.#ink) this.#ink.rerender(element);
    else
      this.#ink = render(element, {
        stdout: this.#output as unknown as NodeJS.WriteStream,
        debug: true,
        patchConsole: false,
        exitOnCtrlC: false,
        isScreenReaderEnabled: false,
      });
    return this.#frame;
  }
}
