import { createReadStream, existsSync, openSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { inspectWith } from '../adoption/inspect-site.ts';
import { findSettingsAsServiceUser } from '../adoption/site-user.ts';
import type { Settings } from '../config/settings.ts';
import type { Flags } from '../config/sources.ts';
import { prepareStateFolder } from '../config/state-folder.ts';
import { dialectsOf, mainDialect } from '../judge/languages/languages.ts';
import { imagePrefix } from '../judge/languages/speedups.ts';
import { prepareScratchTester } from '../judge/testers/scratch.ts';
import { selfTest } from '../judge/testers/self-test.ts';
import { importImages } from '../judge/toolchains/import.ts';
import { type LocalImages, openLocalImages } from '../judge/toolchains/local-images.ts';
import { readSiteTester, shortImageName } from '../judge/toolchains/site-tester.ts';
import {
  findToolchain,
  listToolchains,
  removeToolchain,
  type StoredToolchain,
  toolchainsFolder,
} from '../judge/toolchains/store.ts';
import { messageOf, UsageError, UserError } from '../support/errors.ts';
import { type Finding, fault, ok, warning } from '../support/finding.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { conclude, findingLines } from './findings.ts';
import { type GlobalFlags, print } from './session.ts';

type ToolchainFlags = GlobalFlags & Flags;

async function testerPathOf(settings: Settings): Promise<string | undefined> {
  return settings.wecode ? inspectWith(settings, async ({ site }) => site.testerPath) : settings.testerPath;
}

const siteImages = (testerPath: string | undefined): string[] => [
  ...new Set(readSiteTester(testerPath).images.values()),
];

const languagesIn = (image: string, testerPath: string | undefined): string[] =>
  [...readSiteTester(testerPath).images].flatMap(([extension, name]) => (name === image ? extension : []));

function remove({ state }: Settings, toolchain: StoredToolchain): void {
  removeToolchain(toolchain);
  const toolbox = join(state, 'toolbox');
  for (const name of existsSync(toolbox) ? readdirSync(toolbox) : [])
    if (name.startsWith(imagePrefix(toolchain.image))) rmSync(join(toolbox, name), { recursive: true, force: true });
}

/** Removes a toolchain that fails its self-test, since it would block judging in its languages. */
async function tryOut(
  settings: Settings,
  toolchain: StoredToolchain,
  testerPath: string | undefined,
): Promise<Finding> {
  const { image } = toolchain;
  const setup = await prepareScratchTester(settings, settings.state);
  const languages = languagesIn(image, testerPath)
    .flatMap((extension) => mainDialect(dialectsOf(setup.languages, extension, testerPath)) ?? [])
    .filter((language) => language.toolchain);
  for (const language of languages) {
    let why: string | undefined;
    try {
      why = (await selfTest(setup, language, new AbortController().signal)).fault;
    } catch (error) {
      return fault(image, `Imported, but not tested: ${messageOf(error)}`, 'run "wecode doctor" to test it');
    }
    if (!why) continue;
    remove(settings, toolchain);
    return fault(
      image,
      `Not kept, since it cannot judge ${language.extension}: ${why}`,
      'check that it is the right image',
    );
  }
  if (languages.length > 0)
    return ok(image, `Judges ${languages.map(({ extension }) => extension).join(', ')} from now on`);
  return warning(
    image,
    `Imported, but no language uses it. They use ${siteImages(testerPath).join(', ')}, unless the config file gives their commands`,
    `run "wecode toolchain remove ${image}", and import it under one of those names`,
  );
}

function openArchive(path: string): AsyncIterable<Buffer> {
  const cure = 'make one with "docker save -o FILE IMAGE"';
  if (!existsSync(path)) throw new UserError(`${path} does not exist; ${cure}`);
  if (statSync(path).isDirectory()) throw new UserError(`${path} is a folder, not an archive; ${cure}`);
  return createReadStream('', { fd: openSync(path, 'r') });
}

/** Of the site's images, those that were ever pulled. All that are named must be there. */
function chooseLocal(local: LocalImages, named: string[], testerPath: string | undefined): string[] {
  const wanted = named.length > 0 ? named : siteImages(testerPath);
  const present = wanted.filter(local.has);
  const missing = wanted.filter((image) => !local.has(image));
  const lack = `${local.engine} does not have ${missing.join(', ')}; run "${local.engine} pull ${missing[0]}"`;
  if (present.length === 0 || (named.length > 0 && missing.length > 0)) throw new UserError(lack);
  if (missing.length > 0) console.error(printable(`Left out, since ${lack} if you need it`));
  return present;
}

export async function importToolchains(
  flags: ToolchainFlags,
  images: string[],
  from: string | undefined,
): Promise<void> {
  const file = images.find((name) => /\.(tar|tgz|gz|zst)$/i.test(name));
  if (file) throw new UsageError(`${file} is not the name of an image; for an archive, write --from ${file}`);
  // Open the source as root: the service's user may have no access to Docker or the archive.
  const origin = from === undefined ? openLocalImages() : openArchive(from);
  try {
    const settings = await findSettingsAsServiceUser(flags);
    prepareStateFolder(settings.state);
    const named = images.map(shortImageName);
    const testerPath = await testerPathOf(settings);
    const wanted = 'save' in origin ? chooseLocal(origin, named, testerPath) : named;
    const folder = toolchainsFolder(settings.state);
    console.error(printable(`Unpacking into ${folder}; a large image takes a minute`));
    const findings: Finding[] = [];
    for (const toolchain of await importImages('save' in origin ? origin.save(wanted) : origin, folder, wanted))
      findings.push(await tryOut(settings, toolchain, testerPath));
    print(flags, { ...conclude(findings), findings }, () => findings.map((each) => findingLines(each)).join('\n'));
  } finally {
    if ('save' in origin) origin.close();
  }
}

export async function showToolchains(flags: ToolchainFlags): Promise<void> {
  const settings = await findSettingsAsServiceUser(flags);
  const testerPath = await testerPathOf(settings);
  const items = listToolchains(toolchainsFolder(settings.state)).map(({ image, bytes, importedAt }) => ({
    image,
    languages: languagesIn(image, testerPath),
    bytes,
    importedAt,
  }));
  const rows = items.map(({ image, languages, bytes, importedAt }) => [
    printable(image),
    languages.join(', ') || 'none',
    `${Math.ceil(bytes / 2 ** 20)} MiB`,
    new Date(importedAt).toISOString().slice(0, 10),
  ]);
  print(flags, { total: items.length, offset: 0, items }, () =>
    rows.length > 0
      ? formatTable([['Image', 'Languages', 'Size', 'Imported'], ...rows])
      : 'No toolchain is imported, so this host\'s compilers judge. "wecode toolchain import" takes the site\'s.',
  );
}

export async function dropToolchain(flags: ToolchainFlags, name: string): Promise<void> {
  const settings = await findSettingsAsServiceUser(flags);
  const image = shortImageName(name);
  const toolchain = findToolchain(toolchainsFolder(settings.state), image);
  if (!toolchain) throw new UserError(`${image} is not imported; "wecode toolchain list" shows what is`);
  remove(settings, toolchain);
  const message = printable(`Removed ${image}; this host's compilers judge its languages again`);
  print(flags, { message }, () => message);
}
