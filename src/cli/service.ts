import type { Service } from '../adoption/service-files.ts';
import type { Flags } from '../config/sources.ts';
import { checkSiteName, suffixOf } from '../config/system-sites.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { SITE } from './options.ts';
import { type Cli, type GlobalFlags, print } from './session.ts';

const SERVICE = {
  name: { type: 'string', requiresArg: true, describe: 'For one of several sites on this host, like cs101' },
  root: { type: 'string', default: '/', requiresArg: true, describe: 'A folder to use in place of /' },
} as const;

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
  const { inspectWith } = await import('../adoption/inspect-site.ts');
  const { install, servedCourse, servedSite, unitFor } = await import('../adoption/service.ts');
  const { loadSettingsAsRoot } = await import('../adoption/site-user.ts');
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

export function addServiceCommands(cli: Cli): Cli {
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
