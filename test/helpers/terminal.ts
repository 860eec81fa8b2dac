import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { folderWith, ROOT } from './files.ts';
import { cleanEnv } from './processes.ts';
import { until } from './wait.ts';

export const TUI = join(ROOT, 'dist/tui/main.js');

/** The built console in a tmux of its own. The shell around it then says how it ended. */
export function openConsole(args: string[], { columns = 120, rows = 40, env = {} } = {}) {
  const folder = folderWith();
  const environment = {
    ...cleanEnv,
    TMUX: '',
    LANG: 'C.UTF-8',
    LC_ALL: '',
    LC_CTYPE: '',
    NO_COLOR: '',
    XDG_CONFIG_HOME: folder,
    ...env,
  };
  const tmux = (...words: string[]) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', join(folder, 'tmux'), ...words], {
      env: environment,
      encoding: 'utf8',
    });
  const script = `echo before; sh -c 'echo $$ > "$0"; exec "$@"' "$@"; echo "ended with $? $(stty -a | grep -o -e '-*icanon')"; exec sleep 300`;
  tmux(
    'new-session',
    '-d',
    '-c',
    folder,
    '-x',
    `${columns}`,
    '-y',
    `${rows}`,
    'sh',
    '-c',
    script,
    'sh',
    join(folder, 'pid'),
    process.execPath,
    TUI,
    ...args,
  );
  let isOpen = true;
  const hangUp = () => {
    if (isOpen) tmux('kill-server');
    isOpen = false;
  };
  const screen = (...flags: string[]) => tmux('capture-pane', '-p', ...flags);
  onTestFinished(hangUp);
  return {
    folder,
    tmux,
    screen,
    hangUp,
    pid: () => Number(readFileSync(join(folder, 'pid'), 'utf8')),
    press: (...keys: string[]) => tmux('send-keys', ...keys),
    paste: (text: string) => tmux('set-buffer', text) + tmux('paste-buffer', '-p'),
    shows: (pattern: RegExp) =>
      until(`the screen shows ${pattern}`, () => pattern.exec(screen()), 40).catch((error) =>
        Promise.reject(new Error(`${error.message}\n${screen()}`)),
      ),
  };
}
