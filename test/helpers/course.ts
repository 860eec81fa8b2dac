import { zipSync } from 'fflate';
import { inject } from 'vitest';
import { type ControlOptions, controlled } from './control.ts';
import { DB_PASSWORD } from './mariadb-server.ts';
import type { Engine } from './site.ts';
import { Site } from './site.ts';
export const zipOf = (files: Record<string, string>) =>
  Buffer.from(zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]))));

/** As `controlled`, but with no web app on either engine. */
export async function course(engine: Engine, options: ControlOptions = {}) {
  const site = await Site.create(engine);
  const env = { ...options.env, ...(engine === 'mariadb' && { WECODE_DATABASE_URL: databaseUrl(site.databaseName) }) };
  site.flags = [];
  return controlled(site, { ...options, env });
}

export const databaseUrl = (name: string) =>
  `mysql://wecode:${encodeURIComponent(DB_PASSWORD)}@127.0.0.1:${inject('mariadbPort')}/${name}`;
