import { z } from 'zod';
import { AREAS, OPERATIONS } from '../../src/control/api/index.ts';
import type { Operation } from '../../src/control/api/operation.ts';
import { fieldsOf } from '../../src/control/input.ts';
import { describeNeeds } from '../../src/control/openapi.ts';

const INTRODUCTION = `# Routes

<!-- Made from src/control/api/. To write it anew: npm test -- test/docs -u -->

This page lists every route of the daemon. [The protocol](protocol.md) says how to call them, and \`GET /openapi.json\` has
the type of every field.

- **Needs** names the [permission](accounts.md#roles). Beyond that, staff reach only
  [their own classes](accounts.md#who-may-read-and-change-what).
- **Input** goes in the query string of a \`GET\`, and in the body of any other method. Bold fields are required. _list_
  and _filter_ stand for [the usual fields](protocol.md#lists-and-filters).
- A route marked † is for [a course without the web app](course.md). On a Wecode site it answers 409.
`;

const GROUPS = { filter: ['assignment', 'problem', 'user', 'submission'], list: ['offset', 'limit'] };

function describeField([name, schema]: [string, z.ZodType]) {
  const spelt = schema.safeParse(undefined).success ? `\`${name}\`` : `**\`${name}\`**`;
  const { items } = z.toJSONSchema(schema, { io: 'input' }) as { items?: { properties?: object } };
  return items?.properties ? `${spelt} (each \`{${Object.keys(items.properties).join(', ')}}\`)` : spelt;
}

function describeInput(operation: Operation) {
  const fields = fieldsOf(operation);
  const groups = Object.entries(GROUPS).filter(([, names]) => names.every((name) => name in fields));
  const others = Object.entries(fields).filter(([name]) => !groups.some(([, names]) => names.includes(name)));
  return [...groups.map(([group]) => `_${group}_`), ...others.map(describeField)].join(', ');
}

function rowOf(operation: Operation) {
  const { route, needs, summary, webAppPage } = operation;
  return `| \`${route}\`${webAppPage ? ' †' : ''} | ${describeNeeds(needs)} | ${describeInput(operation)} | ${summary} |`;
}

export function routesPage() {
  const tables = Object.keys(AREAS).map((heading) => {
    const rows = OPERATIONS.filter(({ area }) => area === heading).map(rowOf);
    return [
      `## ${heading}`,
      '',
      '| Route | Needs | Input | What it does |',
      '| --- | --- | --- | --- |',
      ...rows,
      '',
    ].join('\n');
  });
  return [INTRODUCTION, ...tables].join('\n');
}
