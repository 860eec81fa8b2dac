import { execFileSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { folderWith } from '../../helpers/files.ts';
import { builtinSetup, problemFiles, requestFor, sharedTester, verdicts } from '../../helpers/judge.ts';
import { CLI } from '../../helpers/processes.ts';

const { judge } = await sharedTester();

const ANSWERS = (answer: string, count = 3) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, at) => [
      [`in/input${at}.txt`, `secret${at}\n`],
      [`out/output${at}.txt`, answer],
    ]).flat(),
  );

test('a copy of Python is as confined, and as fresh, as one that was started for its test', async () => {
  const source = `import os, sys, builtins
status = dict(line.split(':\\t') for line in open('/proc/self/status').read().splitlines() if ':\\t' in line)
print(*(int(status[name], 16) for name in ['CapEff', 'CapPrm', 'CapAmb', 'NoNewPrivs', 'Seccomp']))
print(os.getppid(), len([p for p in os.listdir('/proc') if p.isdigit()]), sorted(os.listdir('/proc/self/fd')))
print(os.getcwd(), os.listdir('.'), 'LD_PRELOAD' in os.environ, hasattr(builtins, 'left'), __name__, input()[:6])
print('.so' in ''.join(line for line in open('/proc/self/maps') if 'supervisor' in line))
builtins.left = open('left', 'w')
`;
  const answer = "0 0 0 1 2\n1 2 ['0', '1', '2', '3']\n/tmp [] False False __main__ secret\nTrue\n";
  expect(verdicts(await judge('py3', source, ANSWERS(answer)))).toEqual(Array(3).fill('ACCEPT'));
});

test('a source that is also a zip archive never runs in the server', async () => {
  const make = `import io, sys, zipfile
data = io.BytesIO()
with zipfile.ZipFile(data, 'w') as archive: archive.writestr('__main__.py', 'print(2)')
sys.stdout.buffer.write(data.getvalue())`;
  const sandbox = new Sandbox((await builtinSetup()).sandbox);
  onTestFinished(() => sandbox.close());
  const program = [{ name: 'a.py', content: execFileSync('python3', ['-c', make]) }];
  const result = await sandbox.run({
    command: ['python3', '/program/a.py'],
    program,
    limits: COMPILER_LIMITS,
    isForkable: true,
  });
  // The copy reads it as the text that it is not.
  expect(`${result.stdout} ${result.stderr}`).toMatch(/^ .*(SyntaxError|null bytes)/s);
});

test('a runtime that cannot be copied is started for each run', async () => {
  const sandbox = new Sandbox((await builtinSetup()).sandbox);
  onTestFinished(() => sandbox.close());
  const request = {
    command: ['sh', '/program/a'],
    program: problemFiles({ a: 'echo ran' }),
    limits: COMPILER_LIMITS,
    isForkable: true,
  };
  expect([`${(await sandbox.run(request)).stdout}`, `${(await sandbox.run(request)).stdout}`]).toEqual([
    'ran\n',
    'ran\n',
  ]);
});

test('a file that the daemon inherited from its shell is not open in a program', () => {
  const { problemFolder, sourcePath } = requestFor('py3', 'import os\nprint(3 + os.path.exists("/proc/self/fd/200"))');
  const command = [process.execPath, CLI, 'judge', problemFolder, sourcePath, '--json', '--state', folderWith()];
  const output = execFileSync('bash', ['-c', 'exec "$@" 200</etc/passwd', 'bash', ...command], { encoding: 'utf8' });
  expect(JSON.parse(output).score).toBe(10_000);
});
