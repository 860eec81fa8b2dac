export interface ChosenProxy {
  /** May hold a password, so show only its `host`. */
  url: URL;
  /** The variable that names it. */
  variable: string;
}

/** Lower case wins, as it does for curl. An empty variable counts as unset. */
const nameIn = (env: NodeJS.ProcessEnv, name: string): string | undefined =>
  [name.toLowerCase(), name].find((each) => env[each]?.trim());

function isExempt({ hostname, port, protocol }: URL, noProxy: string): boolean {
  const host = hostname.replace(/^\[|\]$/g, '');
  const withPort = `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`;
  return noProxy
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\./, ''))
    .filter(Boolean)
    .some((entry) => entry === '*' || [host, hostname, withPort].some((name) => `.${name}`.endsWith(`.${entry}`)));
}

/** The proxy that the environment names for an address, if any. */
export function proxyFor(target: URL, env: NodeJS.ProcessEnv): ChosenProxy | undefined {
  const variable = nameIn(env, target.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  if (!variable || isExempt(target, env[nameIn(env, 'NO_PROXY') ?? 'NO_PROXY'] ?? '')) return undefined;
  const value = env[variable]?.trim() ?? '';
  const address = value.includes('://') ? value : `http://${value}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  // A raw / ? or # in a password ends the host early, and the login would then be shown as the host.
  if (url && /^https?:$/.test(url.protocol) && url.pathname + url.search + url.hash === '/') return { url, variable };
  throw new Error(
    `${variable} must look like http://user:password@proxy.example.edu:3128, with signs in the password percent-encoded`,
  );
}
