import type { Service } from '../adoption/service-files.ts';
import type { Flags } from '../config/sources.ts';
import { checkSiteName, suffixOf } from '../config/system-sites.ts';
import { localUserName } from '../control/target.ts';
import { UsageError, UserError } from '../support/errors.ts';
import type { Finding } from '../support/finding.ts';
import { printable } from '../support/text.ts';
import { conclude, findingLines } from './findings.ts';
import { numberOption, PARALLEL, pick, SELECTION, SITE } from './options.ts';
import { type Cli, connected, type GlobalFlags, print } from './session.ts';

const SUBJECT_WIDTH = 15;
const SERVICE = {
  name: { type: 'string', requiresArg: true, describe: 'For one of several sites on this host, like cs101' },
  root: { type: 'string', default: '/', requiresArg: true, describe: 'A folder to use in place of /' },
} as const;

async function doctor(flags: GlobalFlags & Flags): Promise<void> {
  const findings: Finding[] = [];
  await (await import('../adoption/doctor.ts')).examine(flags, (finding) => {
    findings.push(finding);
    if (!flags.json) console.log(findingLines(finding, SUBJECT_WIDTH));
  });
  const summary = conclude(findings);
  print(flags, { ...summary, findings }, () => `\n${summary.message}`);
}

/** Writes to the database directly, since going back must also work when the daemon does not. */
async function switchDirectly(
  flags: GlobalFlags & Flags & { force?: boolean },
  action: 'takeover' | 'handback',
): Promise<void> {
  const [{ findSettingsAsServiceUser }, { withSite }, { recordAudit }, { handBack, liveDaemonHosts, takeOver }] =
    await Promise.all([
      import('../adoption/site-user.ts'),
      import('../db/open-site.ts'),
      import('../db/journal.ts'),
      import('../adoption/takeover.ts'),
    ]);
  // Before root becomes the site's user.
  const actor = `local:${localUserName(process.env)}`;
  const settings = await findSettingsAsServiceUser(flags);
  if (!settings.wecode)
    throw new UserError(
      "No Wecode site is known; wait until its daemon is ready, name its folder with --wecode, or run this as root on the daemon's host",
    );
  await withSite(settings, async ({ db, reader }) => {
    const isProved = action === 'takeover' && !flags.force;
    if (isProved && (await liveDaemonHosts(db)).length === 0)
      throw new UserError(
        `No daemon is running, so nothing would be judged; run "systemctl start wecode-daemon${suffixOf(flags.site)}" first, or add --force`,
      );
    if (isProved) await (await import('./takeover-checks.ts')).checkBeforeTakeover(flags);
    const done = await (action === 'takeover' ? takeOver : handBack)(db, reader);
    await recordAudit(db, {
      actor,
      action: `wecode ${action}`,
      detail: '',
      status: 200,
      outcome: done.message,
    });
    if (isProved && !(await (await import('../adoption/takeover-proof.ts')).takesItems(db)))
      throw new UserError(
        'PHP\'s workers are idle now, but the daemon has taken no item; "wecode status" says why, and "wecode handback" goes back',
      );
    if (isProved) console.error('Checked: the daemon takes items from the queue.');
    print(flags, done, () => done.message);
  });
}

async function switchGraders(
  flags: GlobalFlags & Flags & { force?: boolean },
  action: 'takeover' | 'handback',
): Promise<void> {
  const isRemote = (flags.url ?? process.env.WECODE_URL ?? process.env.WECODE_TOKEN) && !flags.wecode && !flags.site;
  if (isRemote && action === 'takeover' && !flags.force)
    console.error('From another host nothing is checked first; run "wecode doctor" on the daemon\'s own');
  return isRemote ? connected((session) => session.act(`POST /queue/${action}`))(flags) : switchDirectly(flags, action);
}

function serviceOf({ root, name, site }: { root: string; name?: string; site?: string }): Service {
  if (name !== undefined && (site ?? name) !== name) throw new UsageError('Give only one of --name and --site');
  const given = name ?? site;
  return { root, name: given === undefined ? undefined : checkSiteName(given) };
}

function tell(flags: GlobalFlags, done: string[], ...next: string[]): void {
  print(flags, { done }, () => [...done.map(printable), ...next].join('\n'));
}

async function installService(
  flags: GlobalFlags & Flags & { user?: string; print?: boolean; course?: boolean },
  service: Service,
): Promise<void> {
  if (Boolean(flags.course) === Boolean(flags.wecode))
    throw new UsageError('Give --wecode DIR for a Wecode site, or --course for a course without the web app');
  const [{ inspectWith }, { install, servedCourse, servedSite, unitFor }, { loadSettingsAsRoot }] = await Promise.all([
    import('../adoption/inspect-site.ts'),
    import('../adoption/service.ts'),
    import('../adoption/site-user.ts'),
  ]);
  const settings = await loadSettingsAsRoot(flags);
  const served = flags.course
    ? servedCourse(settings, flags.user)
    : await inspectWith(settings, async (site) => servedSite(site, flags.user));
  if (flags.print) {
    const { text } = await unitFor(served, service);
    return print(flags, { unit: text }, () => text.trimEnd());
  }
  const { done, port } = await install(served, service);
  if (flags.course)
    return tell(
      flags,
      done,
      '',
      `While it runs, the students' pages are at http://127.0.0.1:${port}/student.`,
      'docs/students.md says how to open them to other computers.',
    );
  const takeover = `sudo wecode takeover${service.name ? ` --site ${service.name}` : ''}`;
  const next = `  sudo systemctl enable --now wecode-daemon${suffixOf(service.name)} && ${takeover}`;
  tell(flags, done, '', 'To switch over:', next);
}

function addServiceCommands(cli: Cli): Cli {
  return cli
    .command(
      'install',
      'Write the systemd unit for a Wecode site, or install and start a course',
      (command) =>
        command.options({
          wecode: SITE.wecode,
          course: { type: 'boolean', describe: 'A course without the web app' },
          config: SITE.config,
          user: {
            type: 'string',
            requiresArg: true,
            describe: 'Who the daemon runs as',
            defaultDescription: 'the owner of the data folder; for a course, you',
          },
          print: { type: 'boolean', describe: 'Only print the unit' },
          ...SERVICE,
        }),
      (flags) => installService(flags, serviceOf(flags)),
    )
    .command(
      'uninstall',
      'Stop the service and remove its unit; the last daemon hands back to PHP',
      (command) => command.options(SERVICE),
      async (flags) => tell(flags, await (await import('../adoption/service.ts')).uninstall(serviceOf(flags))),
    )
    .demandCommand(1, 'Name a subcommand');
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
      (command) => command.positional('image', { type: 'string', demandOption: true }).options(site),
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
    (flags) => switchGraders(flags, 'takeover'),
  );
  cli.command(
    'handback',
    "Let PHP's workers judge again, and pause the daemon",
    (command) => command.options(site),
    (flags) => switchGraders(flags, 'handback'),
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
