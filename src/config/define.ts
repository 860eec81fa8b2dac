import type { Config } from './schema.ts';

/** Gives a config file its type, for editors. */
export function defineConfig(config: Config): Config {
  return config;
}
