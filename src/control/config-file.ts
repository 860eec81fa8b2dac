import type { Config } from '../config/schema.ts';
import { refuseExtraArguments } from '../support/arguments.ts';

/** Gives a config file its type, for editors. */
export function defineConfig(config: Config, ...extra: never[]): Config {
  refuseExtraArguments(extra, 'defineConfig() takes one object; put all the settings in it');
  return config;
}
