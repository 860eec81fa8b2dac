import type { Config } from './config/schema.ts';

export type { Config };

/** Gives a config file its type, for editors. */
export function defineConfig(config: Config): Config {
  return config;
}
