import type { Target } from '../src/control/target.ts';
import { Console } from './console.ts';
import { Link } from './model/link.ts';
import { InkFrames } from './terminal/frames.ts';
import { onKeys } from './terminal/keys.ts';
import { withoutMouse } from './terminal/mouse.ts';
import { abilitiesOf, Painter } from './terminal/painter.ts';
import { Terminal } from './terminal/terminal.ts';
import { App } from './views/app.tsx';

interface Options {
  isReadOnly: boolean;
  hasMouse: boolean;
  assignment: number | undefined;
  hint: string | undefined;
}

export function runConsole(target: Target, { isReadOnly, hasMouse, assignment, hint }: Options): void {
  const { stdin, stdout } = process;
  const terminal = new Terminal(hasMouse);
  const painter = new Painter(abilitiesOf(process.env));
  const frames = new InkFrames();

  // Changes come in bursts, and a frame is worth drawing only for the last of them.
  let isDue = false;
  const draw = (): void => {
    // A slow link must get the newest frame, not a backlog.
    if (stdout.writableNeedDrain) return void stdout.once('drain', draw);
    isDue = false;
    if (!terminal.isOurs) return;
    const size = { columns: stdout.columns || 80, rows: stdout.rows || 24 };
    stdout.write(painter.paint(frames.draw(<App model={model} {...size} />, size), size));
  };
  const changed = (): void => {
    if (!isDue) setImmediate(draw);
    isDue = true;
  };
  const link = new Link(target, changed, assignment);
  const model = new Console({
    link,
    isReadOnly,
    hint,
    changed,
    quit: () => process.exit(0),
    toggleMouse: () => terminal.toggleMouse(),
    copy: (text) => terminal.copy(text),
    withTerminal: (work) => terminal.lend(work).finally(redraw),
  });
  const redraw = (): void => {
    painter.forget();
    changed();
  };

  onKeys(
    withoutMouse(stdin, (event) => model.point(event)),
    (keys) => (keys.includes('ctrl-l') ? redraw() : model.press(keys)),
    (text) => model.paste(text),
  );
  stdout.on('resize', redraw);
  // Ages tick, and a message fades.
  setInterval(changed, 1000);
  link.start();
  changed();
}
