import type { Auth } from '../auth/auth.ts';
import type { GivenConfig } from '../config/schema.ts';
import type { Router } from '../router/router.ts';
import { refuseExtraArguments } from '../support/arguments.ts';

/** What a config file exports by default. See docs/configuration.md. */
export type Config = Omit<GivenConfig, 'routes'> & {
  routes?: (parts: { router: Router; auth: Auth }) => void | Promise<void>;
};

/** Gives a config file its type, for editors. */
export function defineConfig(config: Config, ...extra: never[]): Config {
  refuseExtraArguments(extra, 'defineConfig() takes one object; put all the settings in it');
  return config;
}
