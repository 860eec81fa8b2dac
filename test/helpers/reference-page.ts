import { wecodeCommandLine } from '../../src/cli/commands.ts';
import { DESCRIPTIONS, describeDefault, flagNameOf } from '../../src/config/descriptions.ts';
import { AREAS, OPERATIONS } from '../../src/control/api/index.ts';
import type { Operation } from '../../src/control/api/operation.ts';
import { describeNeeds } from '../../src/control/openapi.ts';

const INTRODUCTION = `# Reference

<!-- Generated. To write it anew: npm test -- test/docs -u -->

This page lists the [commands](#commands), [settings](#settings) and [routes](#routes).`;

const COMMANDS = `## Commands

Put \`wecode\` before each. Add \`--help\` for its options and examples, or \`--json\` for output that a script can read.`;

const SETTINGS = `## Settings

[Configuration](configuration.md) says where to put them.`;

const ROUTES = `## Routes

[The API](api.md) says how to call them, and \`GET /openapi.json\` has every field. Each group names the
[permission](security.md#roles) that it needs. A route in italics answers 409 on a site with the web app.`;

/** A command's usage and description, and then those of its subcommands. */
export async function commandsBelow(name = ''): Promise<{ name: string; usage: string; description: string }[]> {
  const help = await wecodeCommandLine(name.split(' ').filter(Boolean)).wrap(null).getHelp();
  const listed = [
    ...help.matchAll(/^ {2}wecode (([a-z: -]+?)(?: [<[]\S+)*) {2,}(.*?)(?: +\[(?:default|aliases).*)?$/gm),
  ];
  const all = [];
  for (const [, usage = '', own = '', description = ''] of listed)
    if (own !== name && own !== 'completion')
      all.push({ name: own, usage, description }, ...(await commandsBelow(own)));
  return all;
}

async function commandList() {
  const commands = await commandsBelow();
  const isGroup = (name: string) =>
    commands.some((other) => other.name.startsWith(`${name} `)) && !['my', 'rejudge'].includes(name);
  const lines = [];
  for (const { name, usage, description } of commands) if (!isGroup(name)) lines.push(`- \`${usage}\`: ${description}`);
  return lines.join('\n');
}

function settingList() {
  const lines = Object.entries(DESCRIPTIONS).map(([key, { variable, flag, meaning }]) => {
    const names = [key, variable, flag && `--${flagNameOf(key)}`].filter(Boolean).map((name) => `\`${name}\``);
    const byDefault = describeDefault(key);
    return `- ${names.join(', ')}: ${meaning}${byDefault ? `. Default: ${byDefault}` : ''}`;
  });
  return lines.join('\n');
}

const routeLine = ({ route, summary, webAppPage }: Operation) =>
  `- ${webAppPage ? `_\`${route}\`_` : `\`${route}\``}: ${summary}`;

function routeList() {
  const groups = new Map<string, Operation[]>();
  for (const area of Object.keys(AREAS))
    for (const operation of OPERATIONS.filter((each) => each.area === area)) {
      const needs = describeNeeds(operation.needs);
      groups.set(needs, [...(groups.get(needs) ?? []), operation]);
    }
  return [...groups].map(([needs, own]) => `### Needs ${needs}\n\n${own.map(routeLine).join('\n')}`).join('\n\n');
}

export async function referencePage() {
  return `${[INTRODUCTION, COMMANDS, await commandList(), SETTINGS, settingList(), ROUTES, routeList()].join('\n\n')}\n`;
}
