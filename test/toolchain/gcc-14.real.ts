import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { unpackDebianTree } from '../../scripts/debian-tree.js';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { dockerArchive, tarOf } from '../helpers/images.ts';
import { ONE_TEST, problemFiles, SUM_C } from '../helpers/judge.ts';
import { CLI, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';

const FORMAT =
  '#include <bits/stdc++.h>\nint main() { int a, b; std::cin >> a >> b; std::cout << std::format("{}", a + b); }';

test("Debian trixie's gcc 14, packed as an image, judges in a daemon that is already running", async () => {
  const tree = join(homedir(), '.cache/wecode-queue/gcc-trixie');
  unpackDebianTree(tree, 'trixie', ['g++', 'dash', 'coreutils']);
  const links = tarOf({ bin: { symlink: 'usr/bin' }, lib: { symlink: 'usr/lib' }, lib64: { symlink: 'usr/lib64' } });
  const archive = join(folderWith(), 'gcc.tar');
  writeFileSync(
    archive,
    dockerArchive('gcc:14', [execFileSync('tar', ['-cC', tree, '.'], { maxBuffer: 2 ** 30 }), links]),
  );

  const site = await Site.create('mariadb');
  await Daemon.start(site, { tester: 'builtin' });
  const problemId = await site.addProblem({ files: problemFiles(ONE_TEST) });
  const wecode = (...words: string[]) => runNode([CLI, ...words, '--state', site.state]);
  const judged = async (extension: string, source: string) => {
    const id = await site.submit({ problemId, extension, source });
    await site.drained();
    const [score] = await site.column(`SELECT pre_score FROM submissions WHERE id = ${id}`);
    return [score, /Toolchain: (\S+)/.exec(readFileSync(join(site.userFolder(id), `log-${id}`), 'utf8'))?.[1]];
  };

  expect((await wecode('toolchain', 'import', '--from', archive)).stdout).toContain('Judges c, cpp');
  expect((await wecode('doctor')).stdout).toContain('Compiles and runs in gcc:14');
  expect([await judged('cpp', FORMAT), await judged('c', SUM_C)]).toEqual([
    [10_000, 'gcc:14'],
    [10_000, 'gcc:14'],
  ]);
  const speedups = () =>
    readdirSync(join(site.state, 'toolbox'))
      .filter((name) => name.startsWith('image-'))
      .join();
  await expect.poll(speedups, { timeout: 300_000 }).toMatch(/bits_stdc.*huge-pages-g\+\+/);
  expect(await judged('cpp', `${FORMAT}\n// With the header.`)).toEqual([10_000, 'gcc:14']);

  await wecode('toolchain', 'remove', 'gcc:14');
  expect(await judged('c', SUM_C)).toEqual([10_000, 'this']);
}, 900_000);
