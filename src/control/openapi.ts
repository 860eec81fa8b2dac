import { z } from 'zod';
import * as common from './api/common.ts';
import { AREAS, OPERATIONS } from './api/index.ts';
import type { Needs, Operation } from './api/operation.ts';
import { fieldsOf } from './input.ts';

const refTo = (name: string): string => `#/components/schemas/${name}`;
const JSON_TYPE = 'application/json';

export function describeNeeds(needs: Needs): string {
  return typeof needs === 'string' ? needs : needs.join(' or ');
}

/** As input, so that an answer may gain fields in a later release. */
function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

/** Each schema that an area exports has its name. Any other answer is named after its operation. */
function namedSchemas(): z.core.$ZodRegistry<{ id: string }> {
  const names = z.registry<{ id: string }>();
  for (const [id, schema] of [common, ...Object.values(AREAS)].flatMap(Object.entries))
    if (schema instanceof z.ZodObject) names.add(schema, { id });
  for (const { name, output } of OPERATIONS)
    if (!names.has(output) && output instanceof z.ZodObject)
      names.add(output, { id: `${name[0]?.toUpperCase()}${name.slice(1)}Reply` });
  return names;
}

function inputOf(operation: Operation): object {
  const { input, params, method } = operation;
  const fields = fieldsOf(operation);
  const parameters = Object.entries(input)
    .filter(([name]) => method === 'GET' || params.includes(name))
    .map(([name, schema]) => ({
      name,
      in: params.includes(name) ? 'path' : 'query',
      required: !schema.safeParse(undefined).success,
      schema: jsonSchemaOf(schema),
    }));
  if (method === 'GET' || Object.keys(fields).length === 0) return { parameters };
  const schema = jsonSchemaOf(z.strictObject(fields));
  return { parameters, requestBody: { required: 'required' in schema, content: { [JSON_TYPE]: { schema } } } };
}

function responsesOf({ output, statuses = [200], produces = [JSON_TYPE] }: Operation, name?: string): object {
  const json = name ? { $ref: refTo(name) } : jsonSchemaOf(output);
  const content = Object.fromEntries(
    produces.map((type) => [type, { schema: type === JSON_TYPE ? json : { type: 'string' } }]),
  );
  const failure = { [JSON_TYPE]: { schema: { $ref: refTo('Failure') } } };
  return {
    ...Object.fromEntries(statuses.map((status) => [status, { description: 'Success', content }])),
    '4XX': { description: 'Refused; `error` says why', content: failure },
  };
}

export function openApiDocument(version: string): { openapi: string; [part: string]: unknown } {
  const names = namedSchemas();
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of OPERATIONS) {
    const { name, area, method, path, summary, needs, webAppPage, output } = operation;
    const where = webAppPage ? ' On a site with the Wecode web app, it answers 409.' : '';
    paths[path] ??= {};
    paths[path][method.toLowerCase()] = {
      operationId: name,
      tags: [area],
      summary,
      description: `Needs ${describeNeeds(needs)}.${where}`,
      ...(needs === 'nothing' && { security: [] }),
      ...inputOf(operation),
      responses: responsesOf(operation, names.get(output)?.id),
    };
  }
  const { schemas } = z.toJSONSchema(names, { io: 'input', uri: refTo });
  return {
    openapi: '3.1.0',
    info: { title: 'wecode-queue', version, license: { name: 'MIT', identifier: 'MIT' } },
    servers: [{ url: '/' }],
    security: [{ token: [] }],
    tags: Object.keys(AREAS).map((name) => ({ name })),
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer', description: 'From a login, or the operator key' } },
      schemas: Object.fromEntries(
        Object.entries(schemas).map(([name, { $schema: _, $id: __, ...schema }]) => [name, schema]),
      ),
    },
  };
}
