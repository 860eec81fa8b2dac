import { checkSiteOptions, type SiteOptions } from '../config/site-options.ts';
import type { Auth } from './auth.ts';

/** Auth on a site's database, for a program of your own. */
export async function createAuth(options: SiteOptions = {}): Promise<Auth> {
  checkSiteOptions('createAuth()', options);
  // Loaded on demand: every job file imports this library, and few need a database driver.
  const [{ loadClientSettings }, { openSite }, { Auth }, { Directory }, { secretOf }] = await Promise.all([
    import('../config/remembered.ts'),
    import('../db/open-site.ts'),
    import('./auth.ts'),
    import('./directory.ts'),
    import('./secrets.ts'),
  ]);
  const { db, settings } = await openSite(await loadClientSettings(options));
  return new Auth(new Directory(db, secretOf(settings.state, 'signing.key')), () => db.close());
}
