import type { Flags } from '../config/sources.ts';
import type { Finding } from '../support/finding.ts';
import { conclude, findingLines } from './findings.ts';
import { numberOption, PARALLEL, pick, SELECTION, SITE, TEXT_ARGUMENT } from './options.ts';
import { addServiceCommands } from './service.ts';
import { type Cli, type GlobalFlags, print } from './session.ts';
import { switchJudge } from './takeover.ts';

const SUBJECT_WIDTH = 15;
async function doctor(flags: GlobalFlags & Flags): Promise<void> {
  const findings: Finding[] = [];
  const { examine } = await import('../adoption/doctor.ts');
  await examine(flags, (finding) => {
    findings.push(finding);
    if (!flags.json) console.log(findingLines(finding, SUBJECT_WIDTH));
  });
  const summary = conclude(findings);
  print(flags, { ...summary, findings }, () => `\n${summary.message}`);
}

const site = { wecode: SITE.wecode, config: SITE.config };

function addToolchainCommands(cli: Cli): Cli {
  return cli
    .command(
      'import [images..]',
      "Judge with the site's own compilers: take its images from Docker, Podman or an archive",
      (command) =>
        command
          .positional('images', { type: 'string', array: true, defaultDescription: 'those that tester.sh names' })
          .options({
            ...site,
            from: { type: 'string', requiresArg: true, describe: 'A "docker save" or OCI archive' },
          }),
      async ({ images = [], from, ...flags }) => (await import('./toolchain.ts')).importToolchains(flags, images, from),
    )
    .command(
      'list',
      'The imported images, and their languages',
      (command) => command.options(site),
      async (flags) => (await import('./toolchain.ts')).showToolchains(flags),
    )
    .command(
      'remove <image>',
      "Remove an imported image; its languages use this host's compilers again",
      (command) => command.positional('image', TEXT_ARGUMENT).options(site),
      async ({ image, ...flags }) => (await import('./toolchain.ts')).dropToolchain(flags, image),
    )
    .demandCommand(1, 'Name a subcommand');
}

export function addAdoptionCommands(cli: Cli): void {
  cli.command(
    'doctor',
    'Check all that judging needs, and give the cure for each fault',
    (command) => command.options(site),
    doctor,
  );
  cli.command(
    'use-folder',
    "Make this host's data folder the one that all daemons must see",
    (command) => command.options(site),
    async (flags) => (await import('./use-folder.ts')).useThisFolder(flags),
  );
  cli.command(
    'verify',
    'Judge past submissions again, store nothing, and list the scores that differ',
    (command) =>
      command.options({
        ...site,
        ...SELECTION,
        ...PARALLEL,
        sample: numberOption('--sample', 'Only this many, spread from oldest to newest', 1),
      }),
    async (flags) => (await import('./verify.ts')).verify(flags, pick(flags, SELECTION)),
  );
  cli.command(
    'takeover',
    "Check this host, idle PHP's workers, and let the daemon judge under the same limit",
    (command) =>
      command.options({
        ...site,
        force: { type: 'boolean', describe: 'Skip the checks, and switch even with no daemon running' },
      }),
    (flags) => switchJudge(flags, 'takeover'),
  );
  cli.command(
    'handback',
    "Let PHP's workers judge again, and pause the daemon",
    (command) => command.options(site),
    (flags) => switchJudge(flags, 'handback'),
  );
  cli.command('toolchain', "Import, list and remove the site's own compilers", addToolchainCommands);
  cli.command('service', 'Install and uninstall the systemd service', addServiceCommands);
  cli.command(
    'demo',
    'Judge a sample exam; in a terminal, watch it in the console',
    (command) => command,
    async () => void (await import('../demo/main.ts')),
  );
}
