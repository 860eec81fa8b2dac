import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { prepareBuiltinTester } from '../../../src/judge/testers/builtin-setup.ts';
import { BuiltinTester } from '../../../src/judge/testers/builtin-tester.ts';
import { folderWith } from '../../helpers/files.ts';
import { dockerArchive, ociArchive, tarOf } from '../../helpers/images.ts';
import { context, requestFor, withTexts } from '../../helpers/judge.ts';
import { CLI, runNode } from '../../helpers/processes.ts';

test('an image from Docker judges with no restart, on its own PATH and files, until it is removed', async () => {
  const work = folderWith({
    'python2.c':
      '#include <stdio.h>\nint main() { int a = 0, b = 0; scanf("%d %d", &a, &b); printf("%d", fopen("/usr/bin/env", "r") ? 0 : a + b); }',
  });
  execFileSync('gcc', ['-static', '-w', '-o', 'python2', 'python2.c'], { cwd: work });
  const layer = tarOf({
    'real/program': readFileSync(join(work, 'python2')),
    'opt/bin/python2': { symlink: '/real/program' },
  });
  const engine = folderWith({
    'image.tar': dockerArchive('python:2', [layer], '/opt/bin'),
    'wrong.tar': ociArchive('gcc:14', [layer]),
    docker:
      '#!/bin/sh\ncase "$*" in images*) echo python:2;; "save python:2") cat "$(dirname "$0")/image.tar";; *) exit 1;; esac\n',
  });
  const state = folderWith();
  const toolchain = (...words: string[]) =>
    runNode([CLI, 'toolchain', ...words, '--state', state], { env: { PATH: `${engine}:${process.env.PATH}` } });
  const tester = new BuiltinTester(await prepareBuiltinTester({ state, languages: {}, toolchainFolders: [] }, state));
  onTestFinished(() => tester.close());

  expect(await toolchain('import')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Judges py2'),
    stderr: expect.stringContaining('docker does not have gcc:14'),
  });
  expect((await toolchain('import', 'gcc.tar')).stderr).toContain('write --from gcc.tar');
  const report = withTexts(await tester.judge(requestFor('py2', ''), context()));
  expect([report.score, report.log]).toEqual([10_000, expect.stringContaining('Toolchain: python:2')]);
  expect(await toolchain('import', '--from', join(engine, 'wrong.tar'))).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('gcc is not in gcc:14'),
  });
  expect(JSON.parse((await toolchain('list', '--json')).stdout).items).toMatchObject([
    { image: 'python:2', languages: ['py2'] },
  ]);
  expect((await toolchain('remove', 'python:2')).code).toBe(0);
  expect([readdirSync(join(state, 'toolchains')), (await toolchain('remove', 'python:2')).code]).toEqual([[], 1]);
});
